//! The order in which the parts of a graph are worked out, and where each is kept.

use crate::graph::Node;
use crate::{Graph, Id};

/// Where a part is kept.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Place {
    Value(usize),
    Row(usize),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub node: Node,
    pub out: Place,
    /// A function of one value has its argument in both places.
    pub operands: [Place; 2],
}

/// Instructions in stages. What does not vary is worked out before the first, and only once.
#[derive(Debug)]
pub struct Program {
    /// What does not vary: the values, and then the rows.
    pub(crate) settings: Vec<Instruction>,
    pub(crate) tables: Vec<Instruction>,
    /// The values that those rows read.
    pub(crate) shaping: Vec<usize>,
    pub(crate) stages: Vec<Vec<Instruction>>,
    /// By [`Id`]. A part that is not needed has a value that nothing reads.
    pub(crate) places: Vec<Place>,
    /// At first: the constants, and zeros.
    pub(crate) values: Vec<f64>,
    pub(crate) rows: usize,
}

impl Program {
    /// Each stage gives these results, and uses what the stages before it have worked out.
    pub fn new(graph: &Graph, results: &[Vec<Id>]) -> Self {
        let order = in_stages(graph, results);
        let last_uses = last_uses(graph, &order, results);
        let mut program = Self {
            settings: Vec::new(),
            tables: Vec::new(),
            shaping: Vec::new(),
            stages: Vec::new(),
            places: vec![Place::Value(0); graph.nodes.len()],
            values: vec![0.0],
            rows: 0,
        };
        for ids in &order {
            let mut instructions = Vec::new();
            let mut spare_rows = Vec::new();
            for &id in ids {
                let node = graph.node(id);
                // A variable is set from outside, so no other part may pass through its row.
                let spare = if node == Node::Variable {
                    None
                } else {
                    graph.kind(id).is_row.then(|| spare_rows.pop()).flatten()
                };
                let out = spare.unwrap_or_else(|| program.new_place(graph, id));
                program.places[id.0] = out;
                let mut operands = Vec::from_iter(node.operands());
                if let (Some(first), Some(last)) = (operands.first(), operands.last()) {
                    let operands = [first, last].map(|operand| program.places[operand.0]);
                    instructions.push(Instruction { node, out, operands });
                }
                operands.dedup();
                operands.retain(|operand| {
                    graph.kind(*operand).is_row && last_uses[operand.0] == Some(id)
                });
                spare_rows.extend(operands.iter().map(|operand| program.places[operand.0]));
            }
            program.stages.push(instructions);
        }
        let preparation = program.stages.remove(0).into_iter();
        (program.settings, program.tables) =
            preparation.partition(|instruction| matches!(instruction.out, Place::Value(_)));
        for operand in program.tables.iter().flat_map(|instruction| instruction.operands) {
            if let Place::Value(index) = operand
                && !program.shaping.contains(&index)
            {
                program.shaping.push(index);
            }
        }
        program
    }

    /// The rows that it keeps, which set its memory.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The operations on whole rows in one run of a stage.
    pub fn row_operations(&self, stage: usize) -> usize {
        self.stages[stage].iter().filter(|each| matches!(each.out, Place::Row(_))).count()
    }

    fn new_place(&mut self, graph: &Graph, id: Id) -> Place {
        if graph.kind(id).is_row {
            self.rows += 1;
            return Place::Row(self.rows - 1);
        }
        self.values.push(graph.constant(id).unwrap_or(0.0));
        Place::Value(self.values.len() - 1)
    }
}

/// The parts of the preparation, and then those of each stage.
fn in_stages(graph: &Graph, results: &[Vec<Id>]) -> Vec<Vec<Id>> {
    let mut order = vec![Vec::new(); results.len() + 1];
    let mut is_placed = vec![false; graph.nodes.len()];
    for (stage, results) in results.iter().enumerate() {
        for (index, is_needed) in graph.needed_for(results).into_iter().enumerate() {
            if is_needed && !std::mem::replace(&mut is_placed[index], true) {
                let stage = if graph.kind(Id(index)).varies { stage + 1 } else { 0 };
                order[stage].push(Id(index));
            }
        }
    }
    order[0].sort();
    order
}

/// For each part, the one after which it is no longer needed. `None` if it must stay.
fn last_uses(graph: &Graph, order: &[Vec<Id>], results: &[Vec<Id>]) -> Vec<Option<Id>> {
    let mut last_uses = vec![None; graph.nodes.len()];
    let mut kept = results.concat();
    for ids in order {
        for &id in ids {
            for operand in graph.node(id).operands() {
                last_uses[operand.0] = Some(id);
                if graph.node(operand) == Node::Variable || ids.binary_search(&operand).is_err() {
                    kept.push(operand);
                }
            }
        }
    }
    kept.iter().for_each(|id| last_uses[id.0] = None);
    last_uses
}
