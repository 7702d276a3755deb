; Adds $INSTDIR to the system's PATH, or with WANTED of 0 takes it off.
;
; NSIS cuts its own strings at 1024 characters, which would destroy a long PATH. So the value is
; edited in memory, between two semicolons that make its first and last entries like the rest.
!include LogicLib.nsh
!include WinMessages.nsh

!define ENVIRONMENT "SYSTEM\CurrentControlSet\Control\Session Manager\Environment"
!define HKEY_MACHINE -2147483646
!define READ_AND_WRITE 3
; In bytes: twice the longest value that Windows allows, and that with room for our entry.
!define LONGEST_PATH 131072
!define PATH_BUFFER 140000

; $1 is the key, $2 the buffer, $3 the value's start in it, and $4 the value's type.
!macro SetOnPath WANTED
    System::Call 'advapi32::RegOpenKeyExW(p ${HKEY_MACHINE}, w "${ENVIRONMENT}", i 0, i ${READ_AND_WRITE}, *p .r1) i .r0'
    System::Alloc ${PATH_BUFFER}
    Pop $2
    IntPtrOp $3 $2 + 2
    ${If} $0 == 0
        System::Call 'advapi32::RegQueryValueExW(p r1, w "Path", p 0, *i .r4, p r3, *i ${LONGEST_PATH}) i .r0'
    ${EndIf}
    ${If} $0 == 0
        System::Call '*$2(&i2 0x3b)'
        System::Call 'kernel32::lstrcatW(p r2, w ";")'
        StrCpy $7 ";$INSTDIR;"
        System::Call 'shlwapi::StrStrIW(p r2, w r7) p .r5'
        ${If} $5 != 0
            ; What follows our entry moves up over it, with its semicolon and its final zero.
            StrLen $6 ";$INSTDIR"
            IntOp $6 $6 * 2
            IntPtrOp $6 $5 + $6
            System::Call 'kernel32::lstrlenW(p r6) i .r7'
            IntOp $7 $7 * 2
            IntOp $7 $7 + 2
            System::Call 'ntdll::RtlMoveMemory(p r5, p r6, p r7)'
        ${EndIf}
        !if ${WANTED}
            StrCpy $7 "$INSTDIR;"
            System::Call 'kernel32::lstrcatW(p r2, w r7)'
        !endif
        ; The last semicolon becomes the final zero.
        System::Call 'kernel32::lstrlenW(p r3) i .r7'
        IntOp $7 $7 * 2
        IntPtrOp $6 $2 + $7
        System::Call '*$6(&i2 0)'
        System::Call 'advapi32::RegSetValueExW(p r1, w "Path", i 0, i r4, p r3, i r7) i .r0'
        SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=1000
    ${EndIf}
    ${If} $0 != 0
        MessageBox MB_OK|MB_ICONEXCLAMATION "The PATH could not be changed. The tool's folder is $INSTDIR." /SD IDOK
    ${EndIf}
    System::Free $2
    System::Call 'advapi32::RegCloseKey(p r1)'
!macroend
