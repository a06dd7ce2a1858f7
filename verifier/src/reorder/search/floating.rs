//! Places the parts that have no counterpart in the target, such as the first value of a sum. Each
//! goes as late as it can: just before the first part that depends on it.

use super::placement::Placement;
use super::statements::Part;
use super::values::replaced;
use crate::reorder::check::solver::Solver;

/// Completes `placed`. `None` if the loops around some part are no longer around anything.
pub(super) fn place_all(
    solver: &mut Solver,
    parts: &[Part],
    mut placed: Vec<Option<Placement>>,
) -> Option<Vec<Placement>> {
    let common = |x: usize, y: usize| {
        parts[x]
            .leaf
            .loops
            .iter()
            .zip(&parts[y].leaf.loops)
            .take_while(|(x, y)| x.top == y.top)
            .count()
    };
    let anchors: Vec<usize> = (0..parts.len()).filter(|&it| placed[it].is_some()).collect();
    while let Some(last) = placed.iter().rposition(Option::is_none) {
        // The part takes the outer loops from a host, and keeps the rest, with all that is in them.
        let depth = anchors.iter().map(|&anchor| common(last, anchor)).max()?;
        let group: Vec<usize> =
            (0..=last).filter(|&it| it == last || common(it, last) > depth).collect();
        let hosts = placed.iter().enumerate().filter(|&(at, _)| common(at, last) >= depth);
        let hosts = hosts.filter_map(|(at, host)| {
            Some((at, host.as_ref()?, outer_hops(host.as_ref()?, depth)?))
        });
        let hosts: Vec<_> = hosts.collect();
        let users = hosts.iter().filter(|it| {
            it.0 > last && group.iter().any(|&member| parts[it.0].depends_on(&parts[member]))
        });
        let user = users.min_by_key(|it| &it.1.slots);
        let &(_, host, count) = user.or(hosts.iter().max_by_key(|it| &it.1.slots))?;
        let gap = (host.slots[count] + usize::from(user.is_none())) / 2 * 2;
        let outer = Placement {
            slots: [&host.slots[..count], &[gap]].concat(),
            hops: host.hops[..count].to_vec(),
            ranges: host.ranges[..depth].to_vec(),
        };
        for member in group {
            let (leaf, mut placement) = (&parts[member].leaf, outer.clone());
            let own = Placement::own(leaf);
            placement.ranges.extend(&own.ranges[depth..]);
            for mut hop in own.hops.into_iter().skip(depth) {
                for term in hop.terms() {
                    *term = replaced(&mut solver.terms, *term, outer.points(leaf))?;
                }
                placement.hops.push(hop);
            }
            placed[member] = Some(placement);
        }
    }
    placed.into_iter().collect()
}

/// How many hops run through the first `depth` axes, if those hops come before all others.
fn outer_hops(placement: &Placement, depth: usize) -> Option<usize> {
    let count = placement.hops.iter().take_while(|hop| hop.axis < depth).count();
    placement.hops[count..].iter().all(|hop| hop.axis >= depth).then_some(count)
}
