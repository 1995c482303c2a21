//! Numbering of sites and labels, in the order of the text.

use crate::{Block, Cond, Expr, LabelId, LabelRange, Place, Program, Rewrite, SiteId, Stmt, StmtKind};

impl Program {
    /// Fills every site, label and label range. Until then, labels only have to be distinct in their function.
    pub fn number(&mut self) {
        let mut numbering = Numbering { sites: 0, labels: 0, renamed: Vec::new() };
        for body in self.functions.iter_mut().filter_map(|function| function.body.as_mut()) {
            let mut in_order = Vec::new();
            body.block.walk(&mut |statement| {
                if let StmtKind::Label(label) = statement.kind {
                    in_order.push(label.index());
                }
            });
            numbering.renamed = vec![LabelId(0); in_order.iter().max().map_or(0, |last| last + 1)];
            for (new, old) in (0..).zip(in_order) {
                numbering.renamed[old] = LabelId(new);
            }
            numbering.labels = 0;
            body.first_site = SiteId(numbering.sites);
            numbering.block(&mut body.block);
            body.end_site = SiteId(numbering.sites);
        }
        self.sites = numbering.sites;
    }
}

struct Numbering {
    sites: u32,
    /// The labels of this function that have been passed.
    labels: u32,
    renamed: Vec<LabelId>,
}

impl Numbering {
    fn next_site(&mut self) -> SiteId {
        self.sites += 1;
        SiteId(self.sites - 1)
    }

    fn rename(&self, label: &mut LabelId) {
        *label = self.renamed[label.index()];
    }
}

impl Rewrite for Numbering {
    fn block(&mut self, block: &mut Block) {
        let start = self.labels;
        block.rewrite_parts(self);
        block.labels = LabelRange { start, end: self.labels };
    }

    fn stmt(&mut self, stmt: &mut Stmt) {
        let start = self.labels;
        stmt.site = self.next_site();
        match &mut stmt.kind {
            StmtKind::Label(label) => {
                self.rename(label);
                self.labels += 1;
            }
            StmtKind::Goto(label) => self.rename(label),
            StmtKind::Switch(switch) => {
                let cases = switch.cases.iter_mut().map(|case| &mut case.label);
                cases.chain(&mut switch.default).for_each(|label| self.rename(label));
            }
            _ => {}
        }
        stmt.rewrite_parts(self);
        stmt.labels = LabelRange { start, end: self.labels };
    }

    fn cond(&mut self, cond: &mut Cond) {
        match cond {
            Cond::Test { site, .. } => *site = self.next_site(),
            _ => cond.rewrite_parts(self),
        }
    }

    fn expr(&mut self, _: &mut Expr) {}

    fn place(&mut self, _: &mut Place) {}
}
