//! The ports that the system gives to outgoing connections. Table 10's ports are among them, so one
//! can be in use although no program listens on it.

use std::{fs, io, ops::RangeInclusive};

const LINUX_SETTING: &str = "/proc/sys/net/ipv4/ip_local_port_range";
/// The range of RFC 6335, which macOS and Windows use.
const USUAL_RANGE: RangeInclusive<u16> = 49_152..=65_535;

/// The remedy for a port that could not be bound, with a hint if it is busy and ephemeral.
pub fn with_ephemeral_hint(remedy: &str, port: u16, error: &io::Error) -> String {
    let range = configured_range().unwrap_or(USUAL_RANGE);
    if error.kind() != io::ErrorKind::AddrInUse || !range.contains(&port) {
        return remedy.to_owned();
    }
    format!(
        "{remedy}. Port {port} is in this system's ephemeral range ({} to {}), so an outgoing \
         connection may be holding it, and trying again in a minute may be enough",
        range.start(),
        range.end()
    )
}

fn configured_range() -> Option<RangeInclusive<u16>> {
    let setting = fs::read_to_string(LINUX_SETTING).ok()?;
    let mut ends = setting.split_whitespace().map(|end| end.parse().ok());
    Some(ends.next()??..=ends.next()??)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_busy_port_in_the_range_gets_the_hint() {
        let range = configured_range().unwrap_or(USUAL_RANGE);
        let hint = |port, kind: io::ErrorKind| with_ephemeral_hint("stop it", port, &kind.into());
        let busy = io::ErrorKind::AddrInUse;
        assert!(hint(*range.start(), busy).contains("ephemeral range"));
        assert_eq!(hint(range.start() - 1, busy), "stop it");
        assert_eq!(
            hint(*range.start(), io::ErrorKind::AddrNotAvailable),
            "stop it"
        );
    }
}
