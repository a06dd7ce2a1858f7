//! The strategies: which of its techniques one attempt of the search uses, and for how long.
//!
//! No one strategy does for all. A technique that finds more also costs more, and some that prove
//! one kind of change spoil the proof of another. So callers try several in turn.

/// The switches and budgets of one attempt.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strategy {
    /// Writes variables as terms over others, keeps the facts that all ways into a node share, and
    /// aligns the sides by what they compute. Otherwise an invariant says only which variables are
    /// equal, and what those hold that a loop leaves alone.
    pub(super) keeps_relations: bool,
    /// Takes every variable to vary from the start, so that loops need few revisions.
    pub(super) forgets_values: bool,
    /// Guesses facts that no branch tested, and which part of memory a loop leaves alone.
    pub(super) proposes_lemmas: bool,
    /// Gives each loop a ghost counter of its iterations, for variables to be written in terms of.
    pub(super) counts_iterations: bool,
    /// Asks the solver about a branch that both sides take together, and not only the known facts.
    pub(super) solves_paired_branches: bool,
    /// Pairs two loop tests that seem unrelated, since a fact that is yet to be found may relate
    /// them.
    pub(super) pairs_unlike_loops: bool,
    /// Aligns the sides by their loop headers, labels and the names of their conditions too.
    pub(super) aligns_by_structure: bool,
    /// Gives each way into a pair of places its own node, which peels loops and threads jumps.
    pub(super) splits_paths: bool,
    /// Follows every path from one loop header to the next, and pairs no branches.
    pub(super) follows_segments: bool,
    /// Runs loops whose tests are constant to their end.
    pub(super) unrolls: bool,
    /// Hands what the quick rules leave open to the integer and SAT solvers, and writes each merge
    /// as a choice, so that they see every way into it.
    pub(super) exact_arithmetic: bool,
    /// Guesses trip counts and polynomial closed forms. A loop that only one side has gets a node
    /// from its first test on, and is never unrolled.
    pub(super) solves_loops: bool,
    /// Its failure is the one to report: it knows enough to find the real obstacle, and makes no
    /// wild guesses that would be blamed instead.
    pub(crate) diagnoses: bool,
    /// How far calls and allocations are rewritten for it, if it fails without.
    pub(super) zeal: Zeal,
    pub(super) fuel: Fuel,
}

/// How much rewriting is tried for the sake of one strategy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Zeal {
    /// Only what is plainly needed. The strategy fails too often, or too slowly, for more.
    Brief,
    /// Whatever its failures point at.
    Thorough,
    /// Also what nothing points at, in case the proof needs to know more of a callee or a region.
    Exhaustive,
}

/// A budget of work, in units of about one instruction run.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fuel {
    /// What the smallest function gets.
    pub(super) base: usize,
    /// What each instruction adds, and adds again for each loop around it.
    pub(super) per_instruction: usize,
    /// After a proof obligation fails in a loop, one part in this many may go on revising the guess
    /// that led to it. A pair that really differs spends all of that, so it is kept small.
    pub(super) repair_divisor: usize,
}

impl Fuel {
    /// Enough to go over the code a few times, with few calls of the solver.
    const SMALL: Fuel = Fuel { base: 20_000, per_instruction: 200, repair_divisor: 8 };
    /// Enough to revise the invariants of a nest of loops many times.
    const LARGE: Fuel = Fuel { base: 300_000, per_instruction: 500, ..Fuel::SMALL };
}

impl Strategy {
    /// Whether an invariant has the facts that all ways into its node share.
    pub(super) fn keeps_facts(&self) -> bool {
        self.keeps_relations || self.follows_segments
    }

    /// How far to rewrite a function that has this many parameters. With none, all that it computes
    /// is constant, so unrolling can follow it through every call.
    pub(crate) fn zeal(&self, parameters: usize) -> Zeal {
        if self.unrolls && parameters == 0 { Zeal::Exhaustive } else { self.zeal }
    }

    /// Settles most functions, in about linear time.
    pub(crate) const EQUALITIES: Strategy = Strategy {
        keeps_relations: false,
        forgets_values: false,
        proposes_lemmas: false,
        counts_iterations: false,
        solves_paired_branches: false,
        pairs_unlike_loops: false,
        aligns_by_structure: true,
        splits_paths: false,
        follows_segments: false,
        unrolls: false,
        exact_arithmetic: false,
        solves_loops: false,
        diagnoses: false,
        zeal: Zeal::Brief,
        fuel: Fuel::SMALL,
    };

    /// For graphs so tangled that revising each cycle's invariant takes too long.
    pub(crate) const PARTITIONS: Strategy =
        Strategy { forgets_values: true, fuel: Fuel::LARGE, ..Strategy::EQUALITIES };

    /// For code motion and strength reduction.
    pub(crate) const RELATIONS: Strategy = Strategy {
        keeps_relations: true,
        diagnoses: true,
        fuel: Fuel::LARGE,
        ..Strategy::EQUALITIES
    };

    /// For code whose branches were restructured, merged into selects or duplicated.
    pub(crate) const SEGMENTS: Strategy = Strategy {
        follows_segments: true,
        zeal: Zeal::Thorough,
        fuel: Fuel::LARGE,
        ..Strategy::EQUALITIES
    };

    /// The same where code was also moved, or a branch was decided by one in an earlier segment.
    pub(crate) const RELATED_SEGMENTS: Strategy = Strategy {
        follows_segments: true,
        diagnoses: false,
        zeal: Zeal::Thorough,
        // Where paths multiply, it would spend all that it was given.
        fuel: Fuel { base: 150_000, per_instruction: 200, ..Fuel::LARGE },
        ..Strategy::RELATIONS
    };

    /// For changes that rest on the range of a variable, or on what a cell holds.
    pub(crate) const LEMMAS: Strategy = Strategy {
        proposes_lemmas: true,
        zeal: Zeal::Exhaustive,
        diagnoses: false,
        // Wrong lemmas are weeded out over several walks of a loop.
        fuel: Fuel { repair_divisor: 2, ..Fuel::LARGE },
        ..Strategy::RELATIONS
    };

    /// The same for a nest that has been reordered and then optimised, which is known to be worth it.
    pub(crate) const PATIENT_LEMMAS: Strategy = Strategy {
        fuel: Fuel { base: 4 * Fuel::LARGE.base, ..Strategy::LEMMAS.fuel },
        ..Strategy::LEMMAS
    };

    /// For loops that are tested on another variable than they were.
    pub(crate) const COUNTERS: Strategy = Strategy {
        counts_iterations: true,
        zeal: Zeal::Brief,
        solves_paired_branches: true,
        pairs_unlike_loops: true,
        fuel: Fuel::LARGE,
        ..Strategy::LEMMAS
    };

    /// For peeled loops and threaded jumps.
    pub(crate) const PATHS: Strategy = Strategy {
        pairs_unlike_loops: false,
        aligns_by_structure: false,
        splits_paths: true,
        ..Strategy::COUNTERS
    };

    /// For loops over constants that one side has folded away.
    pub(crate) const UNROLLING: Strategy =
        Strategy { splits_paths: false, unrolls: true, ..Strategy::PATHS };

    /// For identities of division, masks and shifts.
    pub(crate) const ARITHMETIC: Strategy =
        Strategy { exact_arithmetic: true, diagnoses: false, ..Strategy::RELATIONS };

    /// For loops that have become formulas, and identities that rest on the range of a counter.
    pub(crate) const CLOSED_FORMS: Strategy =
        Strategy { exact_arithmetic: true, solves_loops: true, ..Strategy::COUNTERS };

    /// Every strategy that is of use to flow, which has no arithmetic, the cheapest first.
    pub(crate) const ALL: [Strategy; 9] = [
        Strategy::EQUALITIES,
        Strategy::PARTITIONS,
        Strategy::RELATIONS,
        Strategy::SEGMENTS,
        Strategy::RELATED_SEGMENTS,
        Strategy::LEMMAS,
        Strategy::COUNTERS,
        Strategy::PATHS,
        Strategy::UNROLLING,
    ];
}
