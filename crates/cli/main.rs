//! The `plaque` command.

fn main() -> std::process::ExitCode {
    plaque::run(std::env::args_os().collect()).into()
}
