//! The coefficients of Rodas5P (G. Steinebach, 2023), as published with OrdinaryDiffEq.jl.
//!
//! Stage i solves (I/(hγ) − J)·k_i = f(y + Σ A_ij·k_j) + Σ C_ij/h·k_j. The last two arguments and
//! the new solution each add the stage before them, so the last stage is the error estimate.

/// In one step.
pub const STAGES: usize = 8;
pub const GAMMA: f64 = 0.21193756319429014;

#[rustfmt::skip]
pub const A: [&[f64]; 6] = [
    &[],
    &[3.0],
    &[2.849394379747939, 0.45842242204463923],
    &[-6.954028509809101, 2.489845061869568, -10.358996098473584],
    &[2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    &[-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
      0.030198172008377946],
];

/// The weights of the earlier stages in each right-hand side, times the step.
#[rustfmt::skip]
pub const C: [&[f64]; STAGES] = [
    &[],
    &[-14.155112264123755],
    &[-17.97296035885952, -2.859693295451294],
    &[147.12150275711716, -1.41221402718213, 71.68940251302358],
    &[165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    &[24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
      -0.6610691825249471],
    &[30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
      -19.097331116725623, -28.087943162872662],
    &[37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
      -40.06618937091002, -54.66780262877968, -9.48861652309627],
];

/// The weights of the earlier stages in each argument, with those that `A` leaves out.
pub const ARGUMENTS: [[f64; STAGES]; STAGES] = {
    let (mut weights, mut i) = ([[1.0; STAGES]; STAGES], 0);
    while i < STAGES {
        let (row, mut j) = (A[if i < A.len() { i } else { A.len() - 1 }], 0);
        while j < row.len() {
            weights[i][j] = row[j];
            j += 1;
        }
        i += 1;
    }
    weights
};

/// Where f depends on the time, that is one more component with the slope 1. These are its stages, and its
/// arguments, as shares of the step.
pub const OF_TIME: ([f64; STAGES], [f64; STAGES]) = {
    let (mut stages, mut arguments) = ([0.0; STAGES], [1.0; STAGES]);
    let mut i = 0;
    while i < STAGES {
        let (mut right, mut argument, mut j) = (1.0, 0.0, 0);
        while j < i {
            right += C[i][j] * stages[j];
            argument += if i < A.len() { A[i][j] * stages[j] } else { 0.0 };
            j += 1;
        }
        stages[i] = GAMMA * right;
        if i < A.len() {
            arguments[i] = argument;
        }
        i += 1;
    }
    (stages, arguments)
};

/// Weights of the stages in the three higher terms of the interpolant.
#[rustfmt::skip]
pub const DENSE: [[f64; STAGES]; 3] = [
    [25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
    [-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372],
    [11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722],
];
