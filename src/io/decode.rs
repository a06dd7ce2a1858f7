//! Turns bytes, however an editor saved them, into text with plain line breaks.

/// Why bytes are not text.
pub(super) struct Undecodable {
    /// The text before the fault.
    pub(super) before: String,
    pub(super) cause: String,
}

#[derive(Clone, Copy)]
struct Wide {
    unit_bytes: usize,
    little_endian: bool,
}

pub(super) fn decode(bytes: Vec<u8>) -> Result<String, Undecodable> {
    let text = match wide_encoding(&bytes) {
        Some(encoding) => decode_wide(&bytes, encoding)?,
        None => String::from_utf8(bytes).or_else(|error| decode_legacy(error.as_bytes()))?,
    };
    Ok(normalise(text))
}

/// Without a byte-order mark, zeros give UTF-16 away: every language here starts in ASCII.
fn wide_encoding(bytes: &[u8]) -> Option<Wide> {
    let (unit_bytes, little_endian) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..0x80, 0, 0, 0, ..] => (4, true),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..0x80, ..] => (4, false),
        [0xff, 0xfe, ..] | [1..0x80, 0, ..] => (2, true),
        [0xfe, 0xff, ..] | [0, 1..0x80, ..] => (2, false),
        _ => return None,
    };
    Some(Wide { unit_bytes, little_endian })
}

fn decode_wide(
    bytes: &[u8],
    Wide { unit_bytes, little_endian }: Wide,
) -> Result<String, Undecodable> {
    let chunks = bytes.chunks_exact(unit_bytes);
    let whole = chunks.remainder().is_empty();
    let units = chunks.map(|unit| {
        let big_endian = unit.iter().fold(0, |value, &byte| value << 8 | u32::from(byte));
        if little_endian { big_endian.swap_bytes() >> (32 - 8 * unit_bytes) } else { big_endian }
    });
    let mut text = String::new();
    let mut push = |c: Option<char>| c.map(|c| text.push(c)).is_some();
    let valid = match unit_bytes {
        2 => char::decode_utf16(units.map(|unit| unit as u16)).all(|c| push(c.ok())),
        _ => units.map(char::from_u32).all(push),
    };
    if valid && whole {
        return Ok(text);
    }
    let cause = format!("the file starts as UTF-{} but is not valid here", unit_bytes * 8);
    Err(Undecodable { before: text, cause })
}

/// Stray bytes are read as Latin-1 in comments, where a wrong guess at the code page does no harm.
fn decode_legacy(bytes: &[u8]) -> Result<String, Undecodable> {
    let mut text = String::new();
    let mut in_comment = false;
    for chunk in bytes.utf8_chunks() {
        let valid = chunk.valid();
        let line = valid.rsplit(['\n', '\r']).next().unwrap_or(valid);
        in_comment = (in_comment && line.len() == valid.len()) || opens_comment(line);
        text.push_str(valid);
        if let (Some(byte), false) = (chunk.invalid().first(), in_comment) {
            let cause = format!("byte {byte:#04x} is not UTF-8; save the file as UTF-8");
            return Err(Undecodable { before: text, cause });
        }
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    Ok(text)
}

fn opens_comment(line: &str) -> bool {
    line.replace("'#'", "").contains('#') || line.trim_start().starts_with(';')
}

fn normalise(mut text: String) -> String {
    const END_OF_FILE: char = '\x1a';
    text.truncate(text.trim_end_matches(END_OF_FILE).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    match (text.contains('\r'), text.contains('\n')) {
        (false, _) => text,
        (true, false) => text.replace('\r', "\n"),
        (true, true) => text.replace("\r\r\n", "\n").replace("\r\n", "\n"),
    }
}
