//! The `bladerig` binary.

fn main() -> std::process::ExitCode {
    bladerig::main()
}
