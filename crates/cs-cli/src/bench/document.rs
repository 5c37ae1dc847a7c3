//! A report, which is printed as Markdown and written as one HTML page that needs no other file.

use super::chart::Chart;
use super::format::{Table, escaped, printable};

pub enum Block {
    Heading(String),
    Subheading(String),
    Text(String),
    Table(Table),
    /// Side by side, with their heading. Only the page has them.
    Charts(String, Vec<Chart>),
}

pub fn markdown(blocks: &[Block]) -> String {
    let text = |block: &Block| match block {
        Block::Heading(text) => Some(format!("## {}", printable(text))),
        Block::Subheading(text) => Some(format!("### {}", printable(text))),
        Block::Text(text) => Some(printable(text)),
        Block::Table(table) => Some(table.markdown()),
        Block::Charts(..) => None,
    };
    blocks.iter().filter_map(text).collect::<Vec<_>>().join("\n\n")
}

pub fn html(blocks: &[Block]) -> String {
    let element = |block: &Block| match block {
        Block::Heading(text) => format!("<h2>{}</h2>\n", escaped(text)),
        Block::Subheading(text) => format!("<h3>{}</h3>\n", escaped(text)),
        Block::Text(text) => format!("<p>{}</p>\n", escaped(text)),
        Block::Table(table) => table.html(),
        Block::Charts(heading, charts) => {
            let figures: String = charts.iter().map(Chart::html).collect();
            format!("<h3>{}</h3>\n<div class=\"charts\">\n{figures}</div>\n", escaped(heading))
        }
    };
    let (style, body) = (include_str!("page.css"), blocks.iter().map(element).collect::<String>());
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>cs-recover benchmark</title>\n<style>\n{style}</style>\n</head>\n\
         <body>\n<h1>cs-recover benchmark</h1>\n{body}</body>\n</html>\n"
    )
}
