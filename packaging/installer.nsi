; The Windows installer. `cargo xtask package` defines VERSION, SOURCE and OUT.
; Write paths with backslashes: on Windows, makensis splits them at nothing else.
Unicode true
; The official NSIS has only the 32-bit stub, and a Wine without its 32-bit half needs the other.
!if /FileExists "${NSISDIR}\Stubs\lzma_solid-amd64-unicode"
    Target amd64-unicode
!endif
ManifestDPIAware true
RequestExecutionLevel admin
SetCompressor /SOLID lzma
Name "Trisect ${VERSION}"
OutFile "${OUT}"
InstallDir "$PROGRAMFILES64\Trisect"

VIProductVersion "${VERSION}.0"
VIAddVersionKey ProductName Trisect
VIAddVersionKey FileDescription "Trisect installer"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey LegalCopyright "MIT licence"

!include MUI2.nsh
!include path.nsh
!define MUI_FINISHPAGE_TEXT "Rescan the plugins in your DAW.$\r$\n$\r$\nThe manual is in $INSTDIR. So is the command-line tool, if you chose it: open a new terminal and type trisect."
!insertmacro MUI_PAGE_LICENSE "${SOURCE}\LICENSE"
!insertmacro MUI_PAGE_COMPONENTS
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!define VST3 "$COMMONFILES64\VST3\Trisect.vst3"
!define CLAP "$COMMONFILES64\CLAP\Trisect.clap"
!define ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Trisect"

; Windows lets nobody write to a library that a host has loaded. Stop before anything has changed.
!macro RefuseIfInUse FILE
    ${Do}
        ${IfNot} ${FileExists} "${FILE}"
            ${Break}
        ${EndIf}
        ClearErrors
        FileOpen $0 "${FILE}" a
        ${IfNot} ${Errors}
            FileClose $0
            ${Break}
        ${EndIf}
        ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "A program is using ${FILE}. Close it and try again." /SD IDCANCEL IDCANCEL`
            SetErrorLevel 2
            Quit
        ${EndIf}
    ${Loop}
!macroend

!macro Prepare
    SetRegView 64
    !insertmacro RefuseIfInUse "${VST3}\Contents\x86_64-win\Trisect.vst3"
    !insertmacro RefuseIfInUse "${CLAP}"
!macroend

Section "-Manual and uninstaller"
    !insertmacro Prepare
    SetOutPath "$INSTDIR"
    File /r /x Trisect.vst3 /x Trisect.clap /x trisect.exe "${SOURCE}\*"
    WriteUninstaller "$INSTDIR\uninstall.exe"
    WriteRegStr HKLM "${ENTRY}" DisplayName Trisect
    WriteRegStr HKLM "${ENTRY}" DisplayVersion "${VERSION}"
    WriteRegStr HKLM "${ENTRY}" Publisher Trisect
    WriteRegStr HKLM "${ENTRY}" UninstallString '"$INSTDIR\uninstall.exe"'
    WriteRegDWORD HKLM "${ENTRY}" NoModify 1
    WriteRegDWORD HKLM "${ENTRY}" NoRepair 1
SectionEnd

; A copy in the user's own folder would shadow the new one in the hosts that look there.
Section "VST3 plugin"
    RMDir /r "$LOCALAPPDATA\Programs\Common\VST3\Trisect.vst3"
    RMDir /r "${VST3}"
    SetOutPath "${VST3}"
    File /r "${SOURCE}\Trisect.vst3\*"
SectionEnd

Section "CLAP plugin"
    Delete "$LOCALAPPDATA\Programs\Common\CLAP\Trisect.clap"
    SetOutPath "$COMMONFILES64\CLAP"
    File "${SOURCE}\Trisect.clap"
SectionEnd

Section "Command-line tool, on the PATH"
    SetOutPath "$INSTDIR"
    File "${SOURCE}\trisect.exe"
    !insertmacro SetOnPath 1
SectionEnd

; It names what it removes, so that whatever else the user keeps in the folder stays.
Section Uninstall
    !insertmacro Prepare
    RMDir /r "${VST3}"
    Delete "${CLAP}"
    !insertmacro SetOnPath 0
    RMDir /r "$INSTDIR\docs"
    RMDir /r "$INSTDIR\eval"
    RMDir /r "$INSTDIR\models"
    RMDir /r "$INSTDIR\training"
    Delete "$INSTDIR\CHANGELOG.md"
    Delete "$INSTDIR\LICENSE"
    Delete "$INSTDIR\README.md"
    Delete "$INSTDIR\THIRD-PARTY-LICENSES.txt"
    Delete "$INSTDIR\trisect.exe"
    Delete "$INSTDIR\uninstall.exe"
    RMDir "$INSTDIR"
    DeleteRegKey HKLM "${ENTRY}"
SectionEnd
