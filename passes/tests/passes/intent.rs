//! Each pass changes its fixture as the `# CHANGE:` lines there say. `katval check` proves it.

use std::fs;
use std::path::Path;

use katval_ir::analysis::{Dominators, Loops};
use katval_ir::bril::Program;

use crate::support::{optimise, run};

/// `executed` instructions, or how often an opcode is written, in all or `in loops`.
fn measure(program: &Program, what: &str) -> u64 {
    if what == "executed" {
        return run(program, program.sample_args.as_ref().unwrap(), 10_000).unwrap().1;
    }
    let Some(opcode) = what.strip_suffix(" in loops") else {
        return program.to_text().split([' ', ';']).filter(|word| *word == what).count() as u64;
    };
    let mut count = 0;
    for cfg in program.functions.iter().map(|function| &function.cfg) {
        for &block in Loops::new(cfg, &Dominators::new(cfg)).iter().flat_map(|it| &it.own_blocks) {
            count += cfg[block].instrs.iter().filter(|instr| instr.op.name() == opcode).count();
            count += usize::from(opcode == "br" && cfg[block].exit_operand().is_some());
        }
    }
    count as u64
}

#[test]
fn each_pass_changes_its_fixture_as_intended() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/passes");
    let read =
        |name, extension| fs::read_to_string(folder.join(format!("{name}.{extension}"))).unwrap();
    for name in katval_passes::names() {
        let (fixture, source) = (read(name, "toml"), read(name, "bril"));
        let (_, passes) = fixture.split_once("passes = [").unwrap();
        let before = Program::read(&source).unwrap();
        let after = optimise(&before, passes.split('"').nth(1).unwrap());
        let changes: Vec<_> =
            source.lines().filter_map(|it| it.strip_prefix("# CHANGE: ")).collect();
        assert!(!changes.is_empty(), "{name}");
        for change in changes {
            let (what, _) = change.split_once(" from ").unwrap();
            let found =
                format!("{what} from {} to {}", measure(&before, what), measure(&after, what));
            assert_eq!(found, change, "`{name}` made\n{}", after.to_text());
        }
    }
}
