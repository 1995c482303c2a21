//! How the page marks each line: as the report does, and also as removed or as not analyzed.

use crate::{LineState, Report, Source};

const REMOVED: char = 'r';
const NOT_ANALYZED: char = 'n';

/// `length` is the number of lines in the file's text.
pub fn marks(report: &Report, source: &Source, length: usize) -> String {
    let [blank, unreachable] = [LineState::Blank, LineState::Unreachable].map(LineState::mark);
    let mut marks: Vec<char> = source.lines.chars().collect();
    marks.resize(marks.len().max(length), blank);
    let lines = |first: u32, last: u32| (first as usize).saturating_sub(1)..last as usize;
    // A function that is entered has its first statement reached, so one that is not ends before the next such line.
    let heads = report.reach.never_entered.iter().filter(|function| function.file == source.file);
    for head in heads.map(|function| lines(function.line, 0).start) {
        let body = marks.iter_mut().skip(head).take_while(|mark| [blank, unreachable].contains(mark));
        body.enumerate().filter(|own| own.0 == 0 || *own.1 == unreachable).for_each(|own| *own.1 = NOT_ANALYZED);
    }
    for stretch in source.removed.iter().map(|&[first, last]| lines(first, last)) {
        let dropped = marks.iter_mut().take(stretch.end).skip(stretch.start);
        dropped.filter(|mark| **mark == blank).for_each(|mark| *mark = REMOVED);
    }
    String::from_iter(marks).trim_end_matches(blank).to_owned()
}
