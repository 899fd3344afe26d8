//! Skipping a test when the machine lacks a tool or a privilege that it needs.

use std::{
    env,
    io::{self, Write},
    thread,
};

use socket2::{Domain, Protocol, Socket, Type};

/// Returns `present`. If it is false, this prints that the test is skipped, or fails the test if
/// ECLIPS_TEST_NO_SKIP is set.
pub fn check_prerequisite(what: &str, present: bool) -> bool {
    if !present {
        assert!(
            env::var_os("ECLIPS_TEST_NO_SKIP").is_none(),
            "this test needs {what}"
        );
        let thread = thread::current();
        let test = thread.name().unwrap_or("a test");
        // The test harness would capture `eprintln!`, but does not capture a direct write.
        let _ = writeln!(io::stderr(), "SKIPPED in {test}: needs {what}");
    }
    present
}

pub fn has_raw_sockets() -> bool {
    let socket = Socket::new(Domain::IPV4, Type::RAW, Some(Protocol::TCP));
    check_prerequisite(
        "Linux and CAP_NET_RAW",
        cfg!(target_os = "linux") && socket.is_ok(),
    )
}

pub fn has_tool(name: &str) -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    let is_on_path = env::split_paths(&path).any(|folder| folder.join(name).exists());
    check_prerequisite(name, is_on_path)
}
