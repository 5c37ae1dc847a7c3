//! One 80-column FITS card: reading it leniently, and writing it strictly.

pub const WIDTH: usize = 80;

/// Headers and data are padded to whole blocks of 36 cards.
pub const BLOCK: u64 = 2880;

/// The most characters between the quotes of one card, with room for the `&` that continues it.
const STRING_ROOM: usize = 67;

/// Text in the characters that a header allows. Others become escapes, such as `\u{e9}`.
pub fn escaped(text: &str) -> String {
    text.chars().map(|c| if matches!(c, ' '..='~') { c.to_string() } else { c.escape_default().to_string() }).collect()
}

/// Exactly 80 columns of ASCII text.
pub fn padded(text: &str) -> String {
    format!("{text:WIDTH$.WIDTH$}")
}

pub fn is_commentary(key: &str) -> bool {
    matches!(key, "" | "COMMENT" | "HISTORY")
}

pub fn is_standard_key(key: &str) -> bool {
    key.len() <= 8 && key.bytes().all(|b| matches!(b, b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_'))
}

/// The key of a card that [`mended`] made, and the text after its `=`.
pub fn split(card: &str) -> (&str, Option<&str>) {
    if let Some((key, value)) = card.strip_prefix("HIERARCH ").and_then(|rest| rest.split_once('=')) {
        return (key.trim(), Some(value));
    }
    match card[..8].trim_end() {
        "CONTINUE" => ("CONTINUE", Some(&card[8..])),
        key => (key, card[8..].strip_prefix('=').filter(|_| !is_commentary(key))),
    }
}

/// The string that starts a value, and what follows its closing quote, if it has one.
pub fn string(value: &str) -> Option<(String, Option<&str>)> {
    let (mut text, mut rest) = (String::new(), value.trim_start().strip_prefix('\'')?);
    while let Some((part, after)) = rest.split_once('\'') {
        text += part;
        let tail = after.trim_start();
        if tail.is_empty() || tail.starts_with('/') || !after.contains('\'') {
            return Some((text.trim_end().into(), Some(tail)));
        }
        text.push('\'');
        rest = after.strip_prefix('\'').unwrap_or(after);
    }
    Some(((text + rest).trim_end().into(), None))
}

/// A value that is not a string, without its comment.
pub fn bare(value: &str) -> &str {
    value.split('/').next().unwrap_or("").trim()
}

pub fn number(text: &str) -> Option<f64> {
    text.replace(['D', 'd'], "E").parse().ok().filter(|value: &f64| value.is_finite())
}

/// Cards that say what these 80 bytes mean and keep to the standard. A card that already does is unchanged.
pub fn mended(bytes: &[u8]) -> Vec<String> {
    let printable = |&byte: &u8| match byte {
        b' '..=b'~' => byte as char,
        0 | b'\t' | b'\r' | b'\n' => ' ',
        _ => '?',
    };
    let mut card = padded(&bytes.iter().map(printable).collect::<String>());
    if card.starts_with("HIERARCH ") || card.starts_with("CONTINUE ") || is_commentary(card[..8].trim_end()) {
        return vec![card];
    }
    let equals = card[..10].find('=');
    let key = card[..equals.unwrap_or(8)].trim().to_uppercase();
    if !is_standard_key(&key) || (equals.is_some() && (is_commentary(&key) || key == "CONTINUE")) {
        return commentary("COMMENT", card.trim_end());
    }
    let Some(equals) = equals else { return vec![format!("{key:8}{}", &card[8..])] };
    if card[..10] != format!("{key:8}= ") {
        let value = card[equals + 1..].trim();
        if let Some((text, Some(comment))) = string(value) {
            return text_cards(&key, &text, comment.trim_start_matches(['/', ' ']));
        }
        card = padded(&format!("{key:8}= {value}"));
    }
    let value = &card[10..];
    match (string(value), bare(value)) {
        (Some((text, tail)), _) => {
            let closed = tail.is_some_and(|tail| tail.is_empty() || tail.starts_with('/'));
            if closed && value.trim_start()[1..].starts_with(&text.replace('\'', "''")) {
                vec![card]
            } else {
                text_cards(&key, &text, tail.unwrap_or("").trim_start_matches(['/', ' ']))
            }
        }
        (None, text)
            if matches!(text, "" | "T" | "F" | "t" | "f") || text.starts_with('(') || number(text).is_some() =>
        {
            vec![format!("{}{}", &card[..10], value.replacen(text, &text.to_uppercase(), 1))]
        }
        (None, _) => {
            let (text, comment) = value.split_once(" /").unwrap_or((value, ""));
            text_cards(&key, text.trim(), comment.trim())
        }
    }
}

/// The start of a card, up to its value.
fn lead(key: &str) -> String {
    if is_standard_key(key) { format!("{key:8}= ") } else { format!("HIERARCH {key} = ") }
}

fn with_comment(card: &str, comment: &str) -> String {
    if comment.is_empty() { padded(card) } else { padded(&format!("{card:30} / {}", escaped(comment))) }
}

/// A card for a number or a logical value.
pub fn value_card(key: &str, value: &str, comment: &str) -> String {
    let width = if is_standard_key(key) { 20 } else { 0 };
    with_comment(&format!("{}{value:>width$}", lead(key)), comment)
}

/// Cards for a string of any length, by the CONTINUE convention.
pub fn text_cards(key: &str, text: &str, comment: &str) -> Vec<String> {
    let (mut cards, mut card) = (Vec::new(), lead(key) + "'");
    let text = escaped(text);
    for (i, c) in text.char_indices() {
        let piece = if c == '\'' { "''" } else { &text[i..=i] };
        // The last character needs no room for an ampersand.
        if card.len() + piece.len() > 11 + STRING_ROOM + usize::from(i + 1 == text.len()) {
            cards.push(padded(&(card + "&'")));
            card = "CONTINUE  '".into();
        }
        card += piece;
    }
    cards.push(with_comment(&format!("{card:19}'"), comment));
    cards
}

/// COMMENT or HISTORY cards for text of any length.
pub fn commentary(key: &str, text: &str) -> Vec<String> {
    let (text, mut cards) = (escaped(text), Vec::new());
    let mut rest = text.as_str();
    while rest.len() > WIDTH - 8 {
        let end = rest[..=WIDTH - 8].rfind(' ').filter(|&at| at > 40).unwrap_or(WIDTH - 8);
        cards.push(padded(&format!("{key:8}{}", &rest[..end])));
        rest = rest[end..].trim_start();
    }
    cards.push(padded(&format!("{key:8}{rest}")));
    cards
}
