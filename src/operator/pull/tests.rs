//! Tests of the rules on literal answers.

use jiff::Timestamp;

use super::{Pulled, judged::JudgedAnswer, mask::PasswordMask, output, rules::PullResponse};
use crate::{
    journal::{Body, HttpRequest},
    micros::Micros,
    report::terminal,
    services::push::mlp::{write_answer, write_error},
    verdict::location::{Coordinate, Shape},
};

/// Judges a response that comes five minutes after the Unix epoch.
fn judge(status: u16, headers: &[(&str, &str)], body: &str, password: &str) -> JudgedAnswer {
    let response = PullResponse {
        path: "/mlp".into(),
        status,
        content: HttpRequest {
            headers: headers
                .iter()
                .map(|&(name, value)| (name.into(), value.into()))
                .collect(),
            body: Body(body.into()),
            ..HttpRequest::default()
        },
    };
    let ended = Timestamp::from_second(300).unwrap();
    JudgedAnswer::new("0491570156", Ok(response), Micros::ZERO, ended, password)
}

/// Whether an answer located the subscriber, its result, and the rules that it broke.
fn summarise(judged: &JudgedAnswer) -> String {
    let rules: String = judged
        .findings
        .iter()
        .map(|finding| format!(" {}", finding.rule.id()))
        .collect();
    format!("{} {:?}{rules}", judged.located, judged.result)
}

/// Summarises an answer with this body, and checks that the password is gone.
fn judge_and_summarise(body: &str) -> String {
    let judged = judge(500, &[], body, "s3cret");
    assert!(!serde_json::to_string(&judged).unwrap().contains("s3cret"));
    assert!(!judged.result_text.contains("s3cret"));
    summarise(&judged)
}

/// An answer with a circle around this place, found at the Unix epoch.
fn answer_at(lat: f64, lon: f64) -> String {
    let circle = Shape::CircularArea {
        centre: Coordinate { lat, lon },
        radius_m: 150.0,
    };
    write_answer("61491570156", Timestamp::UNIX_EPOCH, Some(&circle))
}

/// A result code in each of the three places that an answer may have one.
fn answers_with_result(code: u32) -> [String; 3] {
    let result = format!("<result resid='{code}'>not s3cret</result>");
    [
        format!("<gem>{result}</gem>"),
        format!("<svc_result><eme_lia>{result}</eme_lia></svc_result>"),
        format!(
            "<eme_lia><eme_pos><msid>0491570156</msid><poserr>{result}</poserr></eme_pos></eme_lia>"
        ),
    ]
}

#[test]
fn an_answer_is_judged_by_its_body_and_not_its_status() {
    let shape = Shape::Point(Coordinate {
        lat: -35.3,
        lon: 149.1,
    });
    let time = jiff::Timestamp::UNIX_EPOCH;
    let found = write_answer("61491570156", time, Some(&shape));
    let unknown = write_answer("61491570156", time, None);
    for (body, expected) in [
        (found.clone(), "true None"),
        (
            found
                .replace("35 18 00.000S", "S35.3")
                .replace("61491", "0491"),
            "true None",
        ),
        (unknown.clone(), "false Some(4)"),
        (
            unknown
                .replace("+0000", "±0100")
                .replace("UNKNOWN", "s3cret"),
            "false Some(4)",
        ),
        (write_error("?"), "false Some(106) request-refused"),
        (
            "<svc_result><eme_lia><result resid='003'/></eme_lia></svc_result>".into(),
            "false Some(3) request-refused",
        ),
        (
            found.replace("<lev_conf>67</lev_conf>", ""),
            "true None invalid-answer",
        ),
        (
            found.replace(">67<", ">s3cret<"),
            "true None invalid-answer",
        ),
        (found.replace("MSISDN", "IMSI"), "false None invalid-answer"),
        (found.replace("35 18", "95 18"), "false None invalid-answer"),
        (
            found.replace("srsName", "srsname"),
            "false None invalid-answer",
        ),
        (
            found.replace("eme_lia", "slia"),
            "false None invalid-answer",
        ),
        (
            unknown.replace("poserr", "other"),
            "false None invalid-answer",
        ),
        (
            unknown.replace(r#"resid="4""#, ""),
            "false None invalid-answer",
        ),
        (
            "<svc_result><eme_lia/></svc_result>".into(),
            "false None invalid-answer",
        ),
        (String::new(), "false None invalid-answer"),
        (
            found.replace("70156", "70157"),
            "false None wrong-subscriber",
        ),
        (
            unknown.replace("70156", "70157"),
            "false Some(4) wrong-subscriber",
        ),
    ] {
        assert_eq!(judge_and_summarise(&body), expected, "{body}");
    }
}

#[test]
fn a_result_code_means_the_same_wherever_it_stands() {
    for (code, rule) in [
        (0, " invalid-answer"),
        (1, ""),
        (3, " request-refused"),
        (6, ""),
        (99, ""),
        (100, " request-refused"),
        (108, " service-not-supported"),
        (199, " request-refused"),
        (200, ""),
    ] {
        for body in answers_with_result(code) {
            assert_eq!(
                judge_and_summarise(&body),
                format!("false Some({code}){rule}"),
                "{body}"
            );
        }
    }
}

#[test]
fn only_a_position_at_zero_in_both_coordinates_is_no_location() {
    assert_eq!(judge_and_summarise(&answer_at(0.0, 0.0)), "false None");
    assert_eq!(judge_and_summarise(&answer_at(0.0, 149.1)), "true None");
    assert_eq!(judge_and_summarise(&answer_at(-35.3, 0.0)), "true None");
    let zero = Shape::Point(Coordinate { lat: 0.0, lon: 0.0 });
    for shape in [
        Shape::Box {
            points: vec![[0.0, 0.0]; 2],
        },
        Shape::MultiPoint {
            members: vec![zero.clone()],
        },
        zero,
    ] {
        let body = write_answer("61491570156", Timestamp::UNIX_EPOCH, Some(&shape));
        assert_eq!(judge_and_summarise(&body), "false None", "{body}");
    }
}

#[test]
fn an_expected_location_fails_only_an_answer_with_no_other_finding() {
    let [unknown, ..] = answers_with_result(4);
    let [refused, ..] = answers_with_result(3);
    for (body, expected) in [
        (answer_at(-35.3, 149.1), "true None"),
        (answer_at(0.0, 0.0), "false None no-location"),
        (unknown, "false Some(4) no-location"),
        (refused, "false Some(3) request-refused"),
        (String::new(), "false None invalid-answer"),
    ] {
        let mut judged = judge(200, &[], &body, "s3cret");
        judged.expect_location();
        assert_eq!(summarise(&judged), expected, "{body}");
    }
}

#[test]
fn an_http_error_is_explained_by_its_status_unless_its_body_is_mlp() {
    let location = [("location", "https://gmlc.test/mlp/?key=k")];
    for (status, words) in [
        (301, "Location is `https://gmlc.test/mlp/?…`"),
        (401, "HTTP login"),
        (403, "the login"),
        (404, "nothing at the path `/mlp`"),
        (405, "not accept POST at the path `/mlp`"),
        (500, "the server's log"),
        (503, "a proxy"),
    ] {
        for body in ["", "Oops", "<html><hr></html>", "<html>svc_result</html>"] {
            let judged = judge(status, &location, body, "s3cret");
            assert_eq!(summarise(&judged), "false None invalid-answer");
            let message = judged.findings[0].message();
            assert!(
                message.contains(&format!("HTTP {status}, with no MLP")),
                "{message}"
            );
            assert!(message.contains(words), "{message}");
        }
    }
    let malformed = judge(500, &[], "<m:svc_result xmlns:m='m'><eme_lia", "s3cret");
    assert!(malformed.findings[0].message().contains("well-formed"));
}

#[test]
fn a_short_password_changes_no_word_or_number_of_a_finding() {
    let found = answer_at(-35.3, 149.1);
    for (status, body) in [
        (200, found.replace("35 18 00", "95 1 0")),
        (200, found.replace(">67<", ">101<")),
        (200, found.replace("70156", "70157")),
        (
            200,
            "<gem><result resid='110'>version 3.1.0</result></gem>".into(),
        ),
        (401, String::new()),
    ] {
        let findings_with = |password| judge(status, &[], &body, password).findings;
        assert_eq!(findings_with("").len(), 1, "{body}");
        for password in ["0", "1", "a", "e", "100", "0491"] {
            assert_eq!(findings_with(password), findings_with(""), "{password}");
        }
    }
}

#[test]
fn a_password_is_hidden_where_the_gmlc_quotes_it() {
    assert_eq!(
        PasswordMask("1").hide_in("pwd=1, in 3.1 of 101: 1."),
        "pwd=***, in 3.1 of 101: ***."
    );
    assert_eq!(PasswordMask("s3cret").hide_in("ecps3cret1"), "ecp***1");
    for body in [
        "<s3cret/>",
        "<gem></s3cret>",
        "<gem><result resid='s3cret'/></gem>",
    ] {
        let message = judge(200, &[], body, "s3cret").findings[0].message();
        assert!(
            message.contains("***") && !message.contains("s3cret"),
            "{message}"
        );
    }
}

#[test]
fn the_terminal_shows_the_age_of_a_location_or_why_there_is_none() {
    let answers =
        [answer_at(-35.3, 149.1), answer_at(0.0, 0.0)].map(|body| judge(200, &[], &body, ""));
    let text = terminal::plain(&output::terminal(&Pulled::new(answers.into())));
    assert!(
        text.contains("149.100000. The location is 5 min old."),
        "{text}"
    );
    assert!(
        text.contains("no location, only the position 0, 0"),
        "{text}"
    );
}
