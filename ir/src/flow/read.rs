//! Reads a flow program straight into its graph, keeping open constructs on a stack of its own.

use rustc_hash::FxHashMap;

use super::lex::{CONTROL_WORDS, Token, Tokens};
use super::read_term::{condition, effect};
use super::{Cond, Effect, Program, Statement};
use crate::{BlockId, Cfg, Error, Span, did_you_mean};

impl Program {
    /// Reads a program.
    pub fn parse(text: &str) -> Result<Program, Error> {
        let cfg = Cfg::default();
        let mut reader = Reader {
            tokens: Tokens::new(text)?,
            current: Some(cfg.entry()),
            cfg,
            places: Vec::new(),
            labels: FxHashMap::default(),
            aliases: FxHashMap::default(),
            waiting: Vec::new(),
            exits: Vec::new(),
            open: Vec::new(),
            loops: Vec::new(),
        };
        while reader.tokens.peek() != Token::End {
            reader.statement()?;
        }
        reader.finish()
    }
}

/// A point that control goes to, which may lie further on in the text. An index into `places`.
#[derive(Clone, Copy)]
struct Place(usize);

/// The exit of a block, set once every place is known.
enum Pending {
    Fall(Place),
    Jump(Place),
    Branch(Cond, Place, Place),
}

/// A construct whose body is being read.
enum Open {
    /// The first arm of an `if`; `no` is where control goes when the condition fails.
    Then {
        no: Place,
    },
    /// The second arm of an `if`.
    Else {
        join: Place,
    },
    /// An `else` whose arm is an `if`, and ends with it.
    ElseIf {
        join: Place,
    },
    While {
        head: Place,
        done: Place,
    },
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    cfg: Cfg<Statement, Cond>,
    /// The block that control falls out of at this point of the text.
    current: Option<BlockId>,
    places: Vec<Option<BlockId>>,
    /// Each label, and its first mention.
    labels: FxHashMap<&'a str, (Place, Span)>,
    /// The places that stand for a label, by `else goto`.
    aliases: FxHashMap<usize, Place>,
    /// The places that mean the next block to start.
    waiting: Vec<Place>,
    exits: Vec<(BlockId, Pending)>,
    /// Each open construct, and the token that opened it.
    open: Vec<(Open, Span)>,
    /// Where `continue` and `break` lead, for each open `while`.
    loops: Vec<(Place, Place)>,
}

impl<'a> Reader<'a> {
    fn statement(&mut self) -> Result<(), Error> {
        let (token, start) = (self.tokens.peek(), self.tokens.span());
        if let Some(name) = self.tokens.quoted()? {
            self.add(Effect::Opaque(name.into()), start);
            return Ok(());
        }
        let read: fn(&mut Self, Span) -> Result<(), Error> = match token {
            Token::Name(name) => return self.named(name, start),
            Token::Fixed("skip" | ";") => return self.tokens.advance(),
            Token::Fixed("if") => Self::read_if,
            Token::Fixed("while") => Self::read_while,
            Token::Fixed("goto") => Self::read_goto,
            Token::Fixed("halt") => Self::read_halt,
            Token::Fixed("}") => Self::close,
            _ => return Err(self.tokens.expected("a statement")),
        };
        self.tokens.advance()?;
        read(self, start)
    }

    /// A label, an assignment, an action, or a statement that starts with a control word.
    fn named(&mut self, name: &'a str, start: Span) -> Result<(), Error> {
        self.tokens.advance()?;
        if self.tokens.eat(":")? {
            return self.define_label(name, start);
        }
        if CONTROL_WORDS.contains(&name) && self.tokens.peek() != Token::Fixed(":=") {
            return self.control(name, start);
        }
        let effect = effect(name, &mut self.tokens)?;
        self.add(effect, start);
        Ok(())
    }

    fn add(&mut self, effect: Effect, start: Span) {
        let block = self.block();
        self.cfg[block].instrs.push(Statement { effect, span: self.tokens.since(start) });
    }

    fn control(&mut self, word: &str, span: Span) -> Result<(), Error> {
        if word == "assert" {
            return self.read_assert(span);
        }
        // Read as a statement of its own, the `x` of `return x` would be silently unreachable.
        let is_operand =
            matches!(self.tokens.peek(), Token::Name(_) | Token::Numeral(_) | Token::Fixed("("));
        if is_operand && !self.tokens.is_at_line_start() {
            let advice = if word == "return" { "assign the result first" } else { "use `goto`" };
            return Err(Error::new(
                format!("`{word}` takes nothing: {advice}"),
                self.tokens.span(),
            ));
        }
        if word == "return" {
            return self.read_halt(span);
        }
        let &(head, done) = self.loops.last().ok_or_else(|| {
            let message =
                format!("`{word}` is in no `while`; an action of that name is `\"{word}\"`");
            Error::new(message, span)
        })?;
        self.end_block(Pending::Jump(if word == "break" { done } else { head }), span);
        Ok(())
    }

    /// A run on which the condition fails never ends, which in KAT is the same as having no run.
    fn read_assert(&mut self, start: Span) -> Result<(), Error> {
        let cond = condition(&mut self.tokens, 0)?;
        let (span, holds, stuck) = (self.tokens.since(start), self.place(), self.place());
        self.end_block(Pending::Branch(cond, holds, stuck), span);
        self.start_block(stuck);
        self.end_block(Pending::Jump(stuck), span);
        self.waiting.push(holds);
        Ok(())
    }

    fn define_label(&mut self, name: &'a str, span: Span) -> Result<(), Error> {
        let place = self.label(name, span);
        if self.places[place.0].is_some() {
            return Err(Error::new(format!("the label `{name}` is defined twice"), span));
        }
        let block = self.start_block(place);
        self.cfg[block].label = Some(name.into());
        Ok(())
    }

    fn read_if(&mut self, start: Span) -> Result<(), Error> {
        let cond = condition(&mut self.tokens, 0)?;
        let span = self.tokens.since(start);
        if self.tokens.eat("goto")? {
            let (yes, no) = (self.target()?, self.place());
            self.end_block(Pending::Branch(cond, yes, no), span);
            return self.after_first_arm(no);
        }
        let (yes, no) = (self.place(), self.place());
        self.end_block(Pending::Branch(cond, yes, no), span);
        self.waiting.push(yes);
        self.open_brace(Open::Then { no })
    }

    fn after_first_arm(&mut self, no: Place) -> Result<(), Error> {
        if !self.tokens.eat("else")? {
            self.waiting.push(no);
            self.close_else_ifs();
            return Ok(());
        }
        if self.tokens.eat("goto")? {
            let target = self.target()?;
            self.aliases.insert(no.0, target);
            self.close_else_ifs();
            return Ok(());
        }
        let join = self.place();
        self.leave_for(join);
        self.waiting.push(no);
        if self.tokens.peek() == Token::Fixed("if") {
            self.open.push((Open::ElseIf { join }, self.tokens.span()));
            return Ok(());
        }
        self.open_brace(Open::Else { join })
    }

    fn close_else_ifs(&mut self) {
        while let Some(&(Open::ElseIf { join }, _)) = self.open.last() {
            self.open.pop();
            self.waiting.push(join);
        }
    }

    fn read_while(&mut self, start: Span) -> Result<(), Error> {
        let cond = condition(&mut self.tokens, 0)?;
        let (head, body, done) = (self.place(), self.place(), self.place());
        self.start_block(head);
        self.end_block(Pending::Branch(cond, body, done), self.tokens.since(start));
        self.waiting.push(body);
        self.loops.push((head, done));
        self.open_brace(Open::While { head, done })
    }

    fn read_goto(&mut self, start: Span) -> Result<(), Error> {
        let target = self.target()?;
        self.end_block(Pending::Jump(target), self.tokens.since(start));
        Ok(())
    }

    fn read_halt(&mut self, span: Span) -> Result<(), Error> {
        let block = self.block();
        self.cfg.set_return(block, None);
        self.cfg[block].exit_span = span;
        self.current = None;
        Ok(())
    }

    fn open_brace(&mut self, construct: Open) -> Result<(), Error> {
        self.open.push((construct, self.tokens.span()));
        self.tokens.expect("{")
    }

    fn close(&mut self, brace: Span) -> Result<(), Error> {
        match self.open.pop() {
            None => return Err(Error::new("this `}` closes nothing", brace)),
            Some((Open::Then { no }, _)) => return self.after_first_arm(no),
            Some((Open::Else { join } | Open::ElseIf { join }, _)) => {
                self.waiting.push(join);
                self.close_else_ifs();
            }
            Some((Open::While { head, done }, _)) => {
                self.loops.pop();
                self.leave_for(head);
                self.waiting.push(done);
            }
        }
        Ok(())
    }

    fn place(&mut self) -> Place {
        self.places.push(None);
        Place(self.places.len() - 1)
    }

    fn label(&mut self, name: &'a str, span: Span) -> Place {
        if let Some(&(place, _)) = self.labels.get(name) {
            return place;
        }
        let place = self.place();
        self.labels.insert(name, (place, span));
        place
    }

    /// The label after a `goto`.
    fn target(&mut self) -> Result<Place, Error> {
        let span = self.tokens.span();
        let name = self.tokens.name("a label")?;
        Ok(self.label(name, span))
    }

    /// The block that the next statement belongs to.
    fn block(&mut self) -> BlockId {
        match self.current {
            Some(block) if self.waiting.is_empty() => block,
            _ => {
                let place = self.place();
                self.start_block(place)
            }
        }
    }

    /// Starts an empty block, to which `place` and all that is waiting lead.
    fn start_block(&mut self, place: Place) -> BlockId {
        let block = match self.current {
            Some(block) if self.cfg[block].instrs.is_empty() && self.cfg[block].label.is_none() => {
                block
            }
            previous => {
                self.exits.extend(previous.map(|block| (block, Pending::Fall(place))));
                self.cfg.add_block(None)
            }
        };
        for place in self.waiting.drain(..).chain([place]) {
            self.places[place.0] = Some(block);
        }
        self.current = Some(block);
        block
    }

    fn end_block(&mut self, exit: Pending, span: Span) {
        let block = self.block();
        self.cfg[block].exit_span = span;
        self.exits.push((block, exit));
        self.current = None;
    }

    /// Sends control to `place`, if it can be at this point of the text.
    fn leave_for(&mut self, place: Place) {
        if self.current.is_some() || !self.waiting.is_empty() {
            self.end_block(Pending::Fall(place), Span::default());
        }
    }

    fn finish(mut self) -> Result<Program, Error> {
        if let Some(&(_, brace)) = self.open.last() {
            return Err(Error::new("this `{` is never closed", brace));
        }
        if !self.waiting.is_empty() {
            self.block();
        }
        self.check_labels()?;
        for (block, exit) in self.exits {
            let find = |place: Place| self.places[self.aliases.get(&place.0).unwrap_or(&place).0];
            match exit {
                Pending::Fall(to) => find(to).map(|to| self.cfg.set_fall(block, to)),
                Pending::Jump(to) => find(to).map(|to| self.cfg.set_jump(block, to)),
                Pending::Branch(cond, yes, no) => find(yes)
                    .zip(find(no))
                    .map(|(yes, no)| self.cfg.set_branch(block, cond, yes, no)),
            }
            .ok_or_else(|| Error::new("this leads nowhere", self.cfg[block].exit_span))?;
        }
        Ok(Program { cfg: self.cfg })
    }

    fn check_labels(&self) -> Result<(), Error> {
        let is_defined = |place: Place| self.places[place.0].is_some();
        let missing = self.labels.iter().filter(|(_, (place, _))| !is_defined(*place));
        let Some((name, &(_, span))) = missing.min_by_key(|(_, (place, _))| place.0) else {
            return Ok(());
        };
        let defined = self.labels.iter().filter(|(_, (place, _))| is_defined(*place));
        let advice = did_you_mean(name, defined.map(|(other, _)| &**other)).unwrap_or_default();
        Err(Error::new(format!("there is no label `{name}`{advice}"), span))
    }
}
