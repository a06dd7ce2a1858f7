//! A pass of one's own with a bug in it, and what katval says: `cargo run --example own_pass`.

use katval::ir::bril::{Arith, Function, Literal, Op, Program};
use katval::{Context, Pass, apply_validated};

/// Rewrites `x - x` to zero. That is right for integers, and wrong for an infinite float.
struct Cancel;

impl Pass for Cancel {
    fn name(&self) -> &str {
        "cancel"
    }

    fn run(&self, function: &mut Function, _: &Context) {
        for block in function.cfg.layout().to_vec() {
            for instr in &mut function.cfg[block].instrs {
                let zero = match (&instr.op, &instr.args[..]) {
                    (Op::Arith(Arith::Sub), [x, y]) if x == y => Literal::Int(0),
                    (Op::Arith(Arith::Fsub), [x, y]) if x == y => Literal::float(0.0),
                    _ => continue,
                };
                instr.op = Op::Const(zero);
                instr.args.clear();
            }
        }
    }
}

const PROGRAM: &str = "
@exact(n: int) {
  gap: int = sub n n;
  print gap;
}
@main(x: float) {
  square: float = fmul x x;
  gap: float = fsub square square;
  print gap;
}";

fn main() -> Result<(), katval::ir::Error> {
    let applied = apply_validated(&Cancel, &Program::read(PROGRAM)?, None);
    for function in &applied.changed {
        println!("@{function} is proved");
    }
    for rejection in &applied.rejected {
        println!("{rejection}");
    }
    Ok(())
}
