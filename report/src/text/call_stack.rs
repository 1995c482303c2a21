//! Call stacks, kept short.

use crate::Frame;

use super::escape;

/// The longest cycle of mutually recursive calls that is collapsed.
const LONGEST_CYCLE: usize = 8;
/// The lines that are kept at each end of a stack that is still too long.
const KEPT: usize = 10;

enum Line<'a> {
    Frame(&'a Frame),
    Repeated { frames: usize, times: usize },
}

pub fn describe(function: &str, callers: &[Frame]) -> String {
    let lines = collapse(callers);
    let mut text = format!("in `{}`", escape(function));
    for (index, line) in lines.iter().enumerate() {
        if lines.len() > 2 * KEPT + 1 && (KEPT..lines.len() - KEPT).contains(&index) {
            if index == KEPT {
                text += "\n... (the JSON report has the whole stack)";
            }
            continue;
        }
        text += &match *line {
            Line::Frame(frame) => {
                format!("\ncalled from `{}` at {}:{}", escape(&frame.function), escape(&frame.file), frame.line)
            }
            Line::Repeated { frames: 1, times } => format!("\n... the call above, {times} more times"),
            Line::Repeated { frames, times } => format!("\n... the {frames} calls above, {times} more times"),
        };
    }
    text
}

fn collapse(mut callers: &[Frame]) -> Vec<Line<'_>> {
    let mut lines = Vec::new();
    while !callers.is_empty() {
        let repeats =
            |length| callers.chunks_exact(length).skip(1).take_while(|run| *run == &callers[..length]).count();
        let cycle = (1..=LONGEST_CYCLE).map(|length| (length, repeats(length))).find(|&(_, times)| times >= 2);
        let (frames, times) = cycle.unwrap_or((1, 0));
        lines.extend(callers[..frames].iter().map(Line::Frame));
        if times > 0 {
            lines.push(Line::Repeated { frames, times });
        }
        callers = &callers[frames * (times + 1)..];
    }
    lines
}
