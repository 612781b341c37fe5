//! The choice of instruction set at run time.

use std::sync::LazyLock;

use fearless_simd::{Level, Simd};

use super::{Lanes, vector::Vector};

/// Work that can run on any number of lanes.
pub trait Kernel {
    /// What the work returns.
    type Output;
    /// Does the work. Mark it `#[inline(always)]`.
    fn run<R: Lanes>(self, zero: R) -> Self::Output;
}

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub struct Isa(Token);

#[derive(Clone, Copy, Debug)]
enum Token {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
}

impl Isa {
    /// One lane of plain `f64`.
    pub const SCALAR: Self = Self(Token::Scalar);

    /// The fastest that this CPU has. The environment variable `PLAQUE_SIMD` caps it at `scalar` or
    /// `avx2`; see [`check_cap`](Self::check_cap).
    pub fn best() -> Self {
        static BEST: LazyLock<Isa> = LazyLock::new(|| {
            let capped =
                Isa::available().find(|isa| cap().is_some_and(|cap| plain(isa.name()) == cap));
            capped.or(Isa::available().last()).unwrap_or(Isa::SCALAR)
        });
        *BEST
    }

    /// Says so if `PLAQUE_SIMD` names no instruction set, and is therefore ignored.
    pub fn check_cap() -> Result<(), String> {
        let names = ["scalar", "avx2", "avx512", "neon"];
        match cap() {
            Some(cap) if !names.contains(&&*cap) => {
                Err(format!("PLAQUE_SIMD={cap} is unknown; use one of {}", names.join(", ")))
            }
            _ => Ok(()),
        }
    }

    /// All that this CPU has, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let tokens = [
            Some(Token::Scalar),
            #[cfg(target_arch = "x86_64")]
            Level::new().as_avx2().map(Token::Avx2),
            #[cfg(target_arch = "x86_64")]
            Level::new().as_avx512().map(Token::Avx512),
            #[cfg(target_arch = "aarch64")]
            Level::new().as_neon().map(Token::Neon),
        ];
        tokens.into_iter().flatten().map(Self)
    }

    /// The usual name, such as "AVX2".
    pub fn name(self) -> &'static str {
        match self.0 {
            Token::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(_) => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(_) => "AVX-512",
            #[cfg(target_arch = "aarch64")]
            Token::Neon(_) => "NEON",
        }
    }

    /// Runs the kernel, compiled for this instruction set.
    // Inlining puts each kernel into its caller's codegen unit, so that they compile in parallel.
    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            Token::Scalar => kernel.run(0.0),
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(simd) => run_vectorised(simd, kernel),
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(simd) => run_vectorised(simd, kernel),
            #[cfg(target_arch = "aarch64")]
            Token::Neon(simd) => run_vectorised(simd, kernel),
        }
    }
}

fn plain(name: &str) -> String {
    name.to_lowercase().replace(['-', '_', ' '], "")
}

fn cap() -> Option<String> {
    std::env::var("PLAQUE_SIMD").ok().map(|name| plain(&name)).filter(|name| !name.is_empty())
}

#[inline]
fn run_vectorised<S: Simd, K: Kernel>(simd: S, kernel: K) -> K::Output {
    simd.vectorize(
        #[inline(always)]
        || kernel.run(Vector::zero(simd)),
    )
}
