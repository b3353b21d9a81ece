//! Every standard contract fits glibc's declaration of its routine.

use symeval_contracts::{Contract, standard_lines};
use symeval_ir::{Address, DataModel, Program, Request};

const HEADERS: &str = "arpa/inet complex dirent fcntl fenv fnmatch grp inttypes math netdb poll pthread pwd signal \
    stdio stdlib string sys/file sys/ioctl sys/random sys/resource sys/select sys/socket sys/stat sys/statvfs sys/time \
    sys/times sys/uio sys/utsname sys/wait syslog termios threads time uchar unistd utime wchar wctype";

#[test]
fn each_fits_its_declaration() {
    let contracts =
        standard_lines().map(|line| Contract::parse(line).unwrap_or_else(|slip| panic!("{line}: {slip:?}")));
    let contracts: Vec<Contract> = contracts.collect();
    let includes: String = HEADERS.split(' ').map(|header| format!("#include <{header}.h>\n")).collect();
    let names: Vec<&str> =
        contracts.iter().flat_map(|contract| &contract.names).map(String::as_str).collect();
    let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
    let settings = "#define _GNU_SOURCE\n#define __OPTIMIZE__ 1\n#define _FORTIFY_SOURCE 2\n";
    std::fs::write(&file, format!("{settings}{includes}void *all[] = {{{}}};", names.join(", "))).unwrap();
    let mut program = Program::new(DataModel::Lp64);
    symeval_front_c::add_files(&mut program, &[file.path().into()], &Request::default()).unwrap();
    symeval_front_c::add_library(&mut program).unwrap();
    let mut misfits = Vec::new();
    for contract in &contracts {
        for name in &contract.names {
            let by_symbol = program.symbols.get(name).copied();
            let by_name = program.function_ids().find(|&id| program[id].name == *name).map(Address::Function);
            let Some(Address::Function(id)) = by_symbol.or(by_name) else {
                panic!("`{name}` is not a routine")
            };
            misfits.extend(contract.misfit(&program, id).map(|slip| format!("{name}: {}", slip.message)));
        }
    }
    // Under _GNU_SOURCE this one returns a pointer, and POSIX's contract must then be left off.
    assert_eq!(misfits, ["strerror_r: expected `object`, `string` or a pointer parameter"]);
}
