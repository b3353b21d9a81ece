//! gfortran is needed only to test against.

pub fn is_installed() -> bool {
    let found = std::process::Command::new("gfortran").arg("--version").output().is_ok();
    assert!(found || std::env::var_os("SYMEVAL_NO_SKIP").is_none(), "gfortran is missing");
    if !found {
        eprintln!("skipped: gfortran is missing");
    }
    found
}
