//! What the timing programs share.

/// This process's memory. Linux only; elsewhere it is NaN, which prints as null.
pub fn resident_mb() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    line.and_then(|line| line.trim_end_matches("kB").trim().parse().ok())
        .map_or(f64::NAN, |kb: f64| kb * 1024.0 / 1e6)
}
