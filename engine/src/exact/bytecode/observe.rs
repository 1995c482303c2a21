//! What the runner shows to the details of a report. It changes nothing that the analysis reads.
//!
//! An attempt that fails has still followed real runs up to there, so its values may stay.

use sextant_ir::{FuncId, SiteId, TypeId, VarId};
use sextant_memory::findings::seen::seen_word;
use sextant_memory::findings::trace::Spot;
use sextant_memory::objects::word::Word;
use sextant_memory::observers::{globals, records};
use sextant_memory::{Base, Location};

use super::code::{Call, Operand, Sight};
use super::execute::Run;

impl Run<'_, '_, '_> {
    #[inline(never)]
    pub fn observe(&mut self, sight: Sight, word: Word) {
        match sight {
            _ if !self.is_recording => {}
            Sight::Load(place, ty) => self.cx.findings.trace.note_load(place, seen_word(word, ty)),
            Sight::Store(site, variable, ty) => {
                let ((base, from), seen) = (self.last_store, seen_word(word, ty));
                let stored = variable.or(self.cx.bases[base].variable());
                let Some(details) = &mut self.cx.findings.trace.details else { return };
                let spot = variable.is_none().then(|| Spot { base, from, to: from + u64::from(ty.bits()) });
                details.note_store(site, stored, spot, seen);
                self.observe_globals();
            }
            Sight::Record(site, ty) => self.observe_record((site, None), self.last_store, ty),
        }
    }

    /// The parameters must have been bound.
    #[cold]
    pub fn observe_call(&mut self, call: &Call, function: FuncId, frame: usize) {
        if self.is_recording && call.callee.is_err() {
            self.cx.findings.trace.note_pointer_call(call.site, function);
        }
        let parameters = self.cx.program[function].body.iter().flat_map(|body| &body.parameters);
        for (&(argument, whole), &parameter) in call.arguments.iter().zip(parameters) {
            match argument {
                Operand::Scalar(from, ty) => {
                    self.observe(Sight::Store(call.site, Some(parameter), ty), self.registers[frame + from as usize]);
                }
                Operand::Aggregate(_) => {
                    self.observe_record((call.site, Some(parameter)), (self.cx.bases.of_variable(parameter), 0), whole);
                }
            }
        }
    }

    pub fn observe_record(&mut self, key: (SiteId, Option<VarId>), (base, bit): (Base, u64), ty: TypeId) {
        if self.is_recording {
            records::note(self.memory, self.cx, key, &Location::at(base, bit), ty);
        }
    }

    pub fn observe_globals(&mut self) {
        self.cx.findings.is_recording = self.is_recording;
        globals::sample_all(self.cx, [&*self.memory]);
        self.cx.findings.is_recording = false;
    }
}
