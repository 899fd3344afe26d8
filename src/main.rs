/// A report is many small values, and the system's allocator took a quarter of the time to judge one.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    eclips_sim::cli_main()
}
