//! From a site back to the text of the program.

use sextant_ir::{Cond, FuncId, Program, SiteId, Stmt, StmtKind};

#[derive(Clone, Copy)]
pub struct Site<'p> {
    pub function: FuncId,
    /// The statement that has the site, or whose condition has.
    pub statement: &'p Stmt,
    pub test: Option<&'p Cond>,
    parent: Option<SiteId>,
}

pub struct Sites<'p> {
    table: Vec<Option<Site<'p>>>,
    pub has_clock: bool,
}

impl<'p> Sites<'p> {
    pub fn new(program: &'p Program) -> Sites<'p> {
        let mut sites = Sites { table: vec![None; program.sites as usize], has_clock: false };
        for (function, body) in
            (0..).map(FuncId).zip(&program.functions).filter_map(|(id, f)| Some((id, f.body.as_ref()?)))
        {
            let mut pending: Vec<_> = body.block.statements.iter().map(|statement| (statement, None)).collect();
            while let Some((statement, parent)) = pending.pop() {
                sites.has_clock |= matches!(statement.kind, StmtKind::Tick);
                let own = Site { function, statement, test: None, parent };
                sites.table[statement.site.index()] = Some(own);
                statement.walk_conds(&mut |cond| {
                    cond.walk_tests(&mut |test| {
                        if let Cond::Test { site, .. } = test {
                            sites.table[site.index()] = Some(Site { test: Some(test), ..own });
                        }
                    });
                });
                statement.walk_blocks(&mut |block| {
                    pending.extend(block.statements.iter().map(|inner| (inner, Some(statement.site))));
                });
            }
        }
        sites
    }

    pub fn get(&self, site: SiteId) -> Option<Site<'p>> {
        *self.table.get(site.index())?
    }

    /// The statement of a site, then those around it.
    pub fn around(&self, site: SiteId) -> impl Iterator<Item = &'p Stmt> {
        std::iter::successors(self.get(site), |site| self.get(site.parent?)).map(|site| site.statement)
    }
}
