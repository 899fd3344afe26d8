fn main() -> std::process::ExitCode {
    eclips_sim::cli_main()
}
