//! libopus guards its stack, and MinGW keeps the guard's routines in a library of their own.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("TARGET").is_ok_and(|target| target.ends_with("windows-gnu")) {
        // It comes last on the linker's line, so what it calls must follow it again.
        for library in [":libssp.a", "advapi32", "msvcrt", "kernel32"] {
            println!("cargo::rustc-link-arg=-l{library}");
        }
    }
}
