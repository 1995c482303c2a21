//! One message in the style of a compiler. Alarms and the errors of the command line share it.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::{Excerpt, escape, escape_lines};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    Off,
    On,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
    Note,
    Help,
}

impl Severity {
    fn level(self) -> Level<'static> {
        match self {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
            Severity::Help => Level::HELP,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Position {
    pub file: String,
    pub line: usize,
    pub column: usize,
    pub excerpt: Option<Excerpt>,
}

/// Its texts may hold anything: rendering escapes them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// Stands in brackets after the severity.
    pub code: Option<&'static str>,
    pub message: String,
    pub position: Option<Box<Position>>,
    /// Stands beside the caret, or as a note when there is no excerpt.
    pub label: Option<&'static str>,
    pub footers: Vec<(Severity, String)>,
}

impl Diagnostic {
    pub fn new(severity: Severity, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity, code: None, message: message.into(), position: None, label: None, footers: Vec::new() }
    }

    pub fn error(message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Error, message)
    }

    pub fn at(self, position: Position) -> Diagnostic {
        Diagnostic { position: Some(Box::new(position)), ..self }
    }

    pub fn note(mut self, text: impl Into<String>) -> Diagnostic {
        self.footers.push((Severity::Note, text.into()));
        self
    }

    pub fn help(mut self, text: impl Into<String>) -> Diagnostic {
        self.footers.push((Severity::Help, text.into()));
        self
    }

    /// The text, without a final line feed.
    pub fn render(&self, colour: Colour) -> String {
        let mut title = self.severity.level().primary_title(escape(&self.message));
        if let Some(code) = self.code {
            title = title.id(code);
        }
        let mut group = Group::with_title(title);
        let mut label = self.label;
        if let Some(position) = &self.position {
            // The origin is given apart, because a column counted in a windowed excerpt would be wrong.
            group =
                group.element(Origin::path(escape(&position.file)).line(position.line).char_column(position.column));
            if let Some(excerpt) = &position.excerpt {
                let caret = AnnotationKind::Primary.span(excerpt.marked.clone()).label(label.take());
                group = group.element(Snippet::source(&excerpt.text).line_start(position.line).annotation(caret));
            }
        }
        let group = group
            .elements(label.map(|label| Level::NOTE.message(label)))
            .elements(self.footers.iter().map(|(severity, text)| severity.level().message(escape_lines(text))));
        let renderer = match colour {
            Colour::Off => Renderer::plain(),
            Colour::On => Renderer::styled(),
        };
        // Excerpts are windowed already.
        let text = renderer.term_width(4096).render(&[group]);
        // After the title, the origin and a bar, the renderer gives the excerpt a second origin, which is blank.
        let has_excerpt = self.position.as_ref().is_some_and(|position| position.excerpt.is_some());
        let lines = text.split_inclusive('\n').enumerate();
        lines
            .filter(|&(index, line)| !(has_excerpt && index == 3 && line.contains(":::")))
            .map(|(_, line)| line)
            .collect()
    }
}
