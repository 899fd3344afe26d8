//! When it is killed, stopped or short of resources, the simulator records every attempt or says
//! that it could not.

use std::{
    io::Write,
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
    thread,
    time::Duration,
};

use rustix::process::Signal;

use crate::support::*;

#[test]
fn after_sigkill_every_answered_attempt_is_in_the_journal() {
    for kill_after in [1, 37, 300] {
        let sim = Sim::start("healthy", "");
        let answered = AtomicUsize::new(0);
        in_parallel(0..4, |thread| {
            for index in 0..1000 {
                if attempt(sim.primary(), &nth_msid(thread * 1000 + index)) != Ok(200) {
                    break;
                }
                if answered.fetch_add(1, SeqCst) + 1 == kill_after {
                    sim.process.signal(Signal::KILL);
                }
            }
        });
        let verdict = sim.dir.eclips_sim("verify journal.jsonl --json -").json();
        let delivered = verdict["summary"]["delivered"].as_u64().unwrap();
        assert!(delivered >= answered.into_inner() as u64);
    }
}

#[test]
fn an_unwritable_journal_gives_exit_code_2_and_no_answer_goes_unrecorded() {
    // A limit on file size fails writes just as a full disk does.
    let mut sim = Sim::start_with_prefix("ulimit -f 40; exec", "healthy", "");
    let answered = (0..1000)
        .take_while(|index| attempt(sim.primary(), &nth_msid(*index)) == Ok(200))
        .count();
    assert_eq!(sim.process.wait_for_exit(), 2);
    assert!(sim.dir.read("stderr").contains("cannot write the journal"));
    assert!(!sim.dir.path("verdict.json").exists());
    assert!(answered > 0);
    assert!(sim.events("ended").len() >= answered);
    TestDir::new()
        .sh("ulimit -f 8; $SIM run healthy --repeat 20 --settle 0s --ephemeral -- $SIM gmlc")
        .assert_could_not_run(&["cannot write the journal"]);
}

#[test]
fn when_one_server_runs_out_of_descriptors_the_other_works_and_the_verdict_is_inconclusive() {
    let mut sim = Sim::start_with_prefix("ulimit -n 128; exec", "healthy", "");
    let idle: Vec<_> = (0..150)
        .filter_map(|_| connect(sim.primary()).ok())
        .collect();
    wait_for("the loss to be recorded", || sim.events("lost").pop());
    assert_eq!(attempt(sim.secondary(), ALICE), Ok(200));
    drop(idle);
    assert_eq!(grade_and_rules(&sim.stop()), "inconclusive ambiguous");
}

#[test]
fn a_client_that_stalls_mid_request_is_cut_off_and_delays_no_other() {
    let sim = Sim::start("healthy", "");
    let _idle = connect(sim.primary()).unwrap();
    let mut slow = connect(sim.primary()).unwrap();
    slow.write_all(b"POST / HTTP/1.1\r\nHost: e\r\nContent-Length: 500\r\n\r\n<svc")
        .unwrap();
    assert_eq!(attempt(sim.primary(), ALICE), Ok(200));
    assert_eq!(read_until_closed(&mut slow).unwrap(), "");
    sim.assert_ending_cause(1, "within 10 s");
    assert_eq!(
        sim.events("intercepted")[0]["received"]["body"].as_str(),
        Some("<svc")
    );
    assert_eq!(sim.events("probe").len(), 1);
}

#[test]
fn large_bodies_share_a_memory_allowance_on_each_server() {
    let sim = Sim::start("healthy", "");
    let announce_large_body = || {
        let mut stream = connect(sim.primary()).unwrap();
        stream
            .write_all(b"POST / HTTP/1.1\r\nHost: e\r\nContent-Length: 1048576\r\n\r\n")
            .unwrap();
        stream
    };
    let _announced: Vec<_> = (0..40).map(|_| announce_large_body()).collect();
    wait_for("the allowance to run out", || sim.events("lost").pop());
    assert_eq!(attempt(sim.primary(), ALICE), Ok(200));
    let padded = report(ALICE) + &" ".repeat(900_000);
    assert!(
        exchange(sim.secondary(), &post_request(&padded, "close"))
            .unwrap()
            .starts_with("HTTP/1.1 200")
    );
}

#[test]
fn a_full_stdout_and_an_unread_event_stream_delay_no_call() {
    // The pipe is full before the simulator starts, and nobody reads it.
    let prefix =
        "mkfifo pipe; exec 3<>pipe; head -c 200000 /dev/zero >&3 2>&- & sleep 0.3; kill $!; exec";
    let mut sim = Sim::start_with_prefix(prefix, "healthy", "--tolerance 2s >&3");
    let mut page = connect(sim.admin()).unwrap();
    page.write_all(b"GET /api/v1/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        .unwrap();
    for index in 0..40 {
        let large = report(&nth_msid(index)) + &" ".repeat(300_000);
        assert!(
            exchange(sim.primary(), &post_request(&large, "close"))
                .unwrap()
                .starts_with("HTTP/1.1 200")
        );
    }
    assert_eq!(sim.stop()["summary"]["delivered"], 40);
}

#[test]
fn a_simulator_that_was_stopped_for_a_second_does_not_blame_the_gmlc() {
    let mut sim = Sim::start("fig11", "--tolerance 250ms");
    assert_eq!(attempt(sim.primary(), ALICE), Ok(503));
    sim.process.freeze();
    let mut retry = send_report(sim.secondary(), ALICE).unwrap();
    thread::sleep(Duration::from_secs(1));
    sim.process.signal(Signal::CONT);
    assert!(
        read_until_closed(&mut retry)
            .unwrap()
            .starts_with("HTTP/1.1 200")
    );
    assert_eq!(grade_and_rules(&sim.stop()), "inconclusive ambiguous");
}

#[cfg(target_os = "linux")]
#[test]
fn a_report_is_timed_from_its_arrival_and_not_from_when_it_was_read() {
    in_parallel(["", "--substitute"], |flags| {
        let sim = Sim::start("primary: {status: 200, after: 1s}", flags);
        sim.process.freeze();
        let mut stream = send_report(sim.primary(), ALICE).unwrap();
        let sent = jiff::Timestamp::now();
        thread::sleep(Duration::from_secs(1));
        sim.process.signal(Signal::CONT);
        assert!(
            read_until_closed(&mut stream)
                .unwrap()
                .starts_with("HTTP/1.1 200")
        );
        let request = &sim.events("request")[0];
        let time = |value: &serde_json::Value| value.as_u64().unwrap();
        let first_byte = time(&request["first_byte_us"]);
        assert!(
            time(&request["t_us"]) - first_byte >= 1_000_000,
            "{request}"
        );
        assert!(
            time(&request["origin"]["opened_us"]) <= first_byte,
            "{request}"
        );
        assert_eq!(request["arrived_us"], first_byte);
        let wall: jiff::Timestamp = request["wall"].as_str().unwrap().parse().unwrap();
        assert!(
            wall < sent + Duration::from_millis(900),
            "{wall} is long after {sent}"
        );
    });
}

#[test]
fn too_few_file_descriptors_are_named_as_the_cause_wherever_they_run_out() {
    let dir = TestDir::new();
    let mut errors = 0;
    for limit in 10..70 {
        let output = dir.sh(&format!(
            "ulimit -n {limit}; exec $SIM run healthy --ephemeral --settle 0s -- true"
        ));
        if output.code != 2 {
            break;
        }
        output.assert_could_not_run(&["too few file descriptors", "ulimit -n"]);
        assert!(!output.stderr.contains("kernel"), "{}", output.stderr);
        errors += 1;
    }
    assert!((1..60).contains(&errors), "{errors}");
    dir.sh("ulimit -n 64; exec $SIM run recommended --jobs 16 -- true")
        .assert_could_not_run(&["too few file descriptors", "--jobs"]);
}
