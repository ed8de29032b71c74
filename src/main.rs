fn main() -> std::process::ExitCode {
    smcc::main()
}
