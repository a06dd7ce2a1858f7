//! The trusted half of a lockstep proof. It imports nothing from the search.
//!
//! A [`Schedule`] claims that two functions can be run side by side. It names pairs of places, says
//! what holds between the two states at each, and says which side moves next. [`product`] runs every
//! loop-free segment of it symbolically, on all branch outcomes, and turns each into a Hoare triple,
//! which is granted only if the instructions bear it out. That is where the work is done. [`goal`]
//! only adds the triples up: it states in KAT that no run of the product reaches its failure exit.
//!
//! That shows, for inputs on which `before` commits no error, that `after` commits none, has the
//! same effects in the same order, returns the same, and runs for ever exactly when `before` does.
//! Calls are matched as effects, by name or under a [`contract`], so the result holds for a program
//! once it holds for each such pair of functions. A wrong schedule can only be rejected. A rejection shows nothing.

mod budget;
pub(crate) mod contract;
pub(crate) mod goal;
mod inherit;
pub(crate) mod pair;
pub(crate) mod path;
pub(crate) mod product;
pub(crate) mod schedule;

use katval_kat::Limits;

use self::goal::Goal;
use self::pair::Pair;
use self::product::Product;
use self::schedule::Schedule;

/// A schedule whose segments have been checked. It is a proof once its goal has been proved.
pub(crate) struct Simulation {
    pub(crate) pair: Pair,
    pub(crate) schedule: Schedule,
    pub(crate) product: Product,
    pub(crate) goal: Goal,
}

impl Simulation {
    /// The error says why there is no goal.
    pub(crate) fn new(pair: Pair, schedule: Schedule, limits: &Limits) -> Result<Self, String> {
        let product = Product::new(&pair, &schedule, limits.deadline);
        let product = product.ok_or("the schedule is ill-formed")?;
        let goal = Goal::new(&product, limits).map_err(|limit| limit.to_string())?;
        Ok(Simulation { pair, schedule, product, goal })
    }
}
