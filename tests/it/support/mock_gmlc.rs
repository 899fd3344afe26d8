//! A GMLC that answers pull requests however a test tells it to.

use std::{
    io::Read,
    net::{TcpListener, TcpStream},
    thread,
};

const MAX_CONNECTIONS: usize = 20;

/// Starts a server that passes each request's text and connection to `reply`, and returns its URL.
pub fn start(reply: impl Fn(&str, &mut TcpStream) + Clone + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/mlp", listener.local_addr().unwrap());
    thread::spawn(move || {
        for stream in listener.incoming().take(MAX_CONNECTIONS) {
            let mut stream = stream.unwrap();
            let reply = reply.clone();
            thread::spawn(move || {
                let request = read_request(&mut stream);
                reply(&request, &mut stream);
            });
        }
    });
    url
}

fn read_request(stream: &mut TcpStream) -> String {
    let mut request = String::new();
    let mut byte = [0];
    while !request.ends_with("</svc_init>") && stream.read_exact(&mut byte).is_ok() {
        request.push(byte[0].into());
    }
    request
}

/// The MLP body of an answer that locates `msid`.
pub fn location_answer(msid: &str) -> String {
    format!(
        "<svc_result><eme_lia><eme_pos><msid>{msid}</msid><pd><time>20260102030405</time><shape>\
         <CircularArea><coord><X>S42.88</X><Y>E147.325</Y></coord><radius>300</radius>\
         </CircularArea></shape><lev_conf>67</lev_conf></pd></eme_pos></eme_lia></svc_result>"
    )
}

pub fn wait_for_client_to_close(stream: &mut TcpStream) {
    let _ = stream.read(&mut [0]);
}
