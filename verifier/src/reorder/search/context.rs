//! The code around the regions of a plan, and the registers in which it hands them their inputs.

use std::collections::BTreeMap;
use std::ops::Range;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use katval_ir::Name;

use super::draft::Draft;
use super::edit::{compact, like};
use super::study::Study;
use super::values::Source;
use crate::reorder::check::plan::Plan;
use crate::symbolic::code::{Code, Inst, Pc, Reg};
use crate::symbolic::term::Term;

pub(super) struct Context<'s> {
    pub(super) study: &'s Study,
    /// The source's registers, and those that have been added.
    pub(super) names: PrimaryMap<Reg, Name>,
    /// The code that regions are to replace.
    pub(super) replaced: Vec<Range<Pc>>,
    /// How often each register is written, where being a parameter counts.
    writes: SecondaryMap<Reg, usize>,
    /// Registers that keep atoms whose own registers are written again.
    snapshots: BTreeMap<Term, Reg>,
}

impl<'s> Context<'s> {
    pub(super) fn new(study: &'s Study, replaced: Vec<Range<Pc>>) -> Self {
        let (Code { insts, params, names, .. }, mut writes) = (&study.code, SecondaryMap::new());
        let written = insts.iter().filter_map(|inst| inst.operands().0);
        written.chain(params.iter().map(|it| it.0)).for_each(|register| writes[register] += 1);
        Context { study, names: names.clone(), replaced, writes, snapshots: BTreeMap::new() }
    }

    pub(super) fn is_written_once(&self, register: Reg) -> bool {
        self.writes[register] == 1
    }

    /// A register that holds `symbol` at `pc`, if it is an atom that the context has made by then.
    pub(super) fn holder(&mut self, symbol: Term, pc: Pc) -> Option<Reg> {
        let atom = self.study.values.atoms.get(&symbol)?;
        (atom.pc < pc && !self.replaced.iter().any(|it| it.contains(&atom.pc))).then_some(())?;
        if self.existing_holder(symbol).is_none() {
            let snapshot = self.names.push(self.names[atom.register].clone());
            self.snapshots.insert(symbol, snapshot);
        }
        self.existing_holder(symbol)
    }

    /// The register that holds the atom `symbol` and nothing else, if there is one yet.
    pub(super) fn existing_holder(&self, symbol: Term) -> Option<Reg> {
        let atom = self.study.values.atoms.get(&symbol)?;
        let is_alone = atom.source != Source::Phi && self.is_written_once(atom.register);
        is_alone.then_some(atom.register).or(self.snapshots.get(&symbol).copied())
    }

    /// The source's code with these regions in place of what they stand for.
    pub(super) fn plan(&self, drafts: &[&Draft]) -> Plan {
        let old = &self.study.code;
        let mut code = Code { names: self.names.clone(), ..like(old) };
        let (mut moved, mut holes) = (Vec::new(), vec![0; drafts.len()]);
        for (pc, (inst, &span)) in old.insts.iter().zip(&old.spans).enumerate() {
            moved.push(code.insts.len());
            if let Some(at) = drafts.iter().position(|draft| draft.pcs.contains(&pc)) {
                if pc == drafts[at].pcs.start {
                    drafts[at].prelude.iter().for_each(|inst| code.push(inst.clone(), span));
                    holes[at] = code.insts.len();
                    code.push(Inst::Jump(drafts[at].pcs.end), span);
                }
                continue;
            }
            code.labels.extend(old.labels.get(&pc).map(|label| (moved[pc], label.clone())));
            let atoms = self
                .snapshots
                .iter()
                .map(|(symbol, &dest)| (&self.study.values.atoms[symbol], dest));
            let mut insts: Vec<Inst> = atoms
                .filter(|it| it.0.pc == pc)
                .map(|(atom, dest)| Inst::Move { dest, source: atom.register })
                .collect();
            insts.insert(if matches!(inst, Inst::Jump(_)) { insts.len() } else { 0 }, inst.clone());
            insts.into_iter().for_each(|inst| code.push(inst, span));
        }
        code.insts.iter_mut().for_each(|inst| inst.renumber(|register| register, |pc| moved[pc]));
        compact(&mut code, &mut holes);
        Plan {
            context: code,
            regions: holes.into_iter().zip(drafts.iter().map(|it| it.region.clone())).collect(),
        }
    }
}
