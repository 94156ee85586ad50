//! Remembers the results of a computation that asks yes-or-no questions as it goes.
//!
//! Most tests answer the few questions that one fill really asks in the same way, so the fill is followed
//! once for all of them.

enum Node<Q, R> {
    /// The positions of the nodes that follow the answers no and yes, where these are known.
    Question(Q, [Option<usize>; 2]),
    Result(R),
}

/// A tree of the questions that have been asked. The computation must always ask the same question next
/// after the same answers.
pub struct Answers<Q, R> {
    /// The first is the root.
    nodes: Vec<Node<Q, R>>,
}

impl<Q: Copy, R: Copy> Answers<Q, R> {
    pub fn new() -> Self {
        Answers { nodes: Vec::new() }
    }

    /// The result that these answers have given before.
    pub fn find(&self, answer: impl Fn(Q) -> bool) -> Option<R> {
        let mut at = 0;
        loop {
            match self.nodes.get(at)? {
                Node::Result(result) => return Some(*result),
                Node::Question(question, next) => at = next[usize::from(answer(*question))]?,
            }
        }
    }

    /// Adds a run of the computation for which [`find`](Self::find) had no result.
    pub fn add(&mut self, asked: &[(Q, bool)], result: R) {
        let mut at = 0;
        for &(question, answer) in asked {
            if at == self.nodes.len() {
                self.nodes.push(Node::Question(question, [None; 2]));
            }
            let free = self.nodes.len();
            if let Node::Question(_, next) = &mut self.nodes[at] {
                at = *next[usize::from(answer)].get_or_insert(free);
            }
        }
        self.nodes.push(Node::Result(result));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_questions_that_were_asked_count() {
        let mut answers = Answers::new();
        assert_eq!(answers.find(|_| true), None);
        answers.add(&[('a', false)], 1);
        answers.add(&[('a', true), ('b', true)], 2);
        assert_eq!(answers.find(|question| question == 'b'), Some(1));
        assert_eq!(answers.find(|_| true), Some(2));
        assert_eq!(answers.find(|question| question == 'a'), None);
    }
}
