//! Templates for *partial* classes, which have no value in some rows, and so may be given any there.

use rustc_hash::FxHashMap;

use super::{Class, Generaliser};
use crate::lockstep::search::row::Content;
use crate::symbolic::term::Term;

/// In a row with more registers than this, a class is only compared with the columns that vary.
const MAX_SEARCHED: usize = 256;
/// How many variables of a class have their names compared with that of a possible counterpart.
const MAX_NAMES: usize = 16;

/// For the number of a row and a content, the columns that have it there, and a value in every row.
pub(super) type Holders = FxHashMap<(usize, Content), Vec<usize>>;

impl Generaliser<'_, '_, '_> {
    /// The template of a column that equals `class` wherever that has a value, or its only value.
    pub(super) fn fill_in(&self, class: &Class) -> Option<Term> {
        let values: Vec<Content> =
            self.rows.iter().map(|it| it.contents[class.columns[0]]).collect();
        let extends_class = |&other: &usize| {
            let mut rows = self.rows.iter().zip(&values);
            rows.all(|(row, &mine)| mine == Content::Unset || mine == row.contents[other])
        };
        let sample = values.iter().copied().enumerate().find(|it| it.1 != Content::Unset)?;
        let holders = self.holders.get_or_init(|| self.find_holders()).get(&sample);
        let others = holders.into_iter().flatten().copied().filter(extends_class);
        if let Some(other) = others.max_by_key(|&other| self.likeness(class, other)) {
            return self.contents[other].term();
        }
        let mut known = class.values.iter().flat_map(|value| value.term());
        let only = known.next().filter(|&first| known.all(|term| term == first))?;
        (!self.search.terms.has_symbol_from(only, self.prior.first_local)).then_some(only)
    }

    fn find_holders(&self) -> Holders {
        let first = &self.rows[0].contents;
        let columns = match first.register_count() <= MAX_SEARCHED {
            true => first.columns().map(|(column, _)| column).collect(),
            false => self.varying(),
        };
        let mut holders = Holders::default();
        for column in columns {
            let contents = || self.rows.iter().map(|row| row.contents[column]);
            if contents().all(|content| content.term().is_some()) {
                contents().enumerate().for_each(|it| holders.entry(it).or_default().push(column));
            }
        }
        holders
    }

    /// How likely the column `other` is to be the counterpart of one in `class`: whether it is on
    /// the other side, has the same name, and has the same name but for a suffix.
    fn likeness(&self, class: &Class, other: usize) -> Option<(bool, bool, bool)> {
        let describe = |column| {
            let (side, register) = self.layout.owner(column)?;
            let name = &*self.search.pair.code[side.index()].names[register];
            Some((side, name, name.split('.').next()))
        };
        let (side, name, stem) = describe(other)?;
        let members = class.columns.iter().take(MAX_NAMES).filter_map(|&column| describe(column));
        members.map(|member| (member.0 != side, member.1 == name, member.2 == stem)).max()
    }
}
