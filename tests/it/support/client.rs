//! An HTTP client on a plain socket, and the reports that it sends.

use std::{
    io::{self, Read, Write},
    net::{SocketAddr, TcpStream},
};

use super::WAIT_LIMIT;

/// The subscriber of a test that needs only one.
pub const ALICE: &str = "61491570156";

/// One of a series of subscribers' numbers that no real handset has.
pub fn nth_msid(index: usize) -> String {
    format!("611{index:08}")
}

/// A valid report, timed now, of a circle with a radius of 1000 m.
pub fn report(msid: &str) -> String {
    let now = jiff::Timestamp::now().strftime("%Y%m%d%H%M%S");
    format!(
        "<svc_result><emerep><eme_event eme_trigger='EME_ORG'><eme_pos><msid>{msid}</msid>\
         <pd><time>{now}</time><shape><CircularArea><coord><X>42 52 48S</X><Y>147 19 30E</Y>\
         </coord><radius>1000</radius></CircularArea></shape></pd></eme_pos></eme_event>\
         </emerep></svc_result>"
    )
}

/// `connection` is the value of the `Connection` header.
pub fn post_request(body: &str, connection: &str) -> Vec<u8> {
    let length = body.len();
    let request = format!(
        "POST /mlp HTTP/1.1\r\nHost: eclips\r\nConnection: {connection}\r\n\
         Content-Length: {length}\r\n\r\n{body}"
    );
    request.into_bytes()
}

pub fn connect(address: SocketAddr) -> io::Result<TcpStream> {
    let stream = TcpStream::connect_timeout(&address, WAIT_LIMIT)?;
    stream.set_read_timeout(Some(WAIT_LIMIT))?;
    Ok(stream)
}

/// Connects and sends a report, and leaves the answer unread.
pub fn send_report(address: SocketAddr, msid: &str) -> io::Result<TcpStream> {
    let mut stream = connect(address)?;
    stream.write_all(&post_request(&report(msid), "close"))?;
    Ok(stream)
}

pub fn read_until_closed(stream: &mut TcpStream) -> io::Result<String> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Reads an answer's status line and headers, and leaves the connection open.
pub fn read_head(stream: &mut TcpStream) -> io::Result<String> {
    let mut head = String::new();
    let mut byte = [0];
    while !head.ends_with("\r\n\r\n") {
        stream.read_exact(&mut byte)?;
        head.push(byte[0].into());
    }
    Ok(head)
}

/// The status code in an answer's first line.
pub fn status_of(answer: &str) -> Option<u16> {
    let start = "HTTP/1.1 ".len();
    answer.get(start..start + 3)?.parse().ok()
}

/// Sends a request on a new connection, and reads until the server closes it.
pub fn exchange(address: SocketAddr, request: &[u8]) -> io::Result<String> {
    let mut stream = connect(address)?;
    stream.write_all(request)?;
    read_until_closed(&mut stream)
}

/// Makes one attempt to deliver a report, and returns the answer's status.
pub fn attempt(address: SocketAddr, msid: &str) -> Result<u16, io::ErrorKind> {
    let answer = send_report(address, msid)
        .and_then(|mut stream| read_until_closed(&mut stream))
        .map_err(|error| error.kind())?;
    status_of(&answer).ok_or(io::ErrorKind::UnexpectedEof)
}
