use super::{Sample, assert_refused};
use crate::text;

fn decode(bytes: impl AsRef<[u8]>) -> risqc_base::Result<String> {
    text::read(Sample::new(bytes).path.as_ref())
}

#[test]
fn every_encoding_gives_the_same_text() {
    let clean = "gain \u{b5}\n1,2\n";
    for mark in ["", "\u{feff}"] {
        let text = format!("{mark}{clean}");
        let encoded: [Vec<u8>; 5] = [
            text.bytes().collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
            text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
        ];
        encoded.iter().for_each(|bytes| assert_eq!(decode(bytes).unwrap(), clean));
    }
    assert_eq!(decode(b"gain \xb5\n1,2\n").unwrap(), clean);
}

#[test]
fn line_ends_become_one_kind() {
    assert_eq!(decode("a\r\nb\rc\n\r\nd\r\n\u{1a}").unwrap(), "a\nb\nc\n\nd\n");
}

#[test]
fn what_is_not_text_is_named() {
    assert_refused(decode(b"\x7fELF\x02\x01\x01\0\0\0\0\0"), "binary");
    assert_refused(decode("1\n".repeat(3000) + "\0"), "line 3001");
    assert_refused(decode(b"\xff\xfe1\0,\x002"), "UTF-16");
    let folder = tempfile::tempdir().unwrap();
    assert_refused(text::read(folder.path()), "folder");
    assert_refused(text::read(&folder.path().join("absent")), "no such file");
}

#[test]
fn an_oversized_file_is_refused_unread() {
    assert_refused(text::read_from(&b"1,2\n"[..], 513 << 20), "limit of 512 MiB");
}
