//! Inline assembly: what it reads, what it writes and where it may jump.

use sextant_ir::{Comparison, Expr, Scalar, StmtKind};

use super::{Lowerer, Value};
use crate::syntax::Node;

impl<'u> Lowerer<'u> {
    pub(super) fn assembly(&mut self, node: &Node<'u>) {
        let details = self.frame.facts.outline.assemblies.get(&node.cursor.identity()).cloned();
        let Some(details) = details.filter(|details| details.outputs.len() <= node.children.len()) else {
            self.unsupported(node);
            return;
        };
        let (written, inputs) = node.children.split_at(details.outputs.len());
        let mut outputs = Vec::new();
        for (operand, constraint) in written.iter().zip(&details.outputs) {
            // GNU C once allowed a cast as an output.
            let mut lvalue = operand;
            while !lvalue.kind.is_lvalue() && !lvalue.children.is_empty() {
                lvalue = lvalue.last();
            }
            let place = self.place(lvalue);
            if constraint.contains('+') {
                self.discard(self.read(place.clone()), operand);
            }
            outputs.push(place);
        }
        let mut only_input = None;
        for operand in inputs {
            // Only an operand in memory is left as an lvalue.
            let value = if operand.kind.is_lvalue() {
                let place = self.place(operand);
                Value::Scalar(self.address(place))
            } else {
                self.value(operand)
            };
            if let (Value::Scalar(expr @ Expr { ty: Scalar::Int(_), .. }), 1) = (&value, inputs.len()) {
                only_input = Some(expr.clone());
            }
            self.discard(value, operand);
        }
        let loc = self.loc(node);
        self.emit(StmtKind::Asm { outputs: outputs.clone(), clobbers_memory: details.clobbers_memory }, loc);
        self.assembly_masking(&details.template, &outputs, only_input, node);

        let mut targets: Vec<_> =
            self.frame.facts.labels.iter().filter(|(_, (name, _))| details.labels.contains(name)).collect();
        targets.sort_by_key(|(_, (_, rank))| *rank);
        for label in targets.into_iter().map(|(label, _)| *label).collect::<Vec<_>>() {
            let choice = self.any_byte(node);
            let zero = Expr::literal(0, choice.ty, loc);
            let cond = self.is_nonzero(self.compare(Comparison::Eq, choice, zero, loc));
            self.emit_choice(cond, loc, |this, jumps| {
                if jumps {
                    this.goto(label, loc);
                }
            });
        }
    }
}
