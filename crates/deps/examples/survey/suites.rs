//! Where each suite keeps its kernels, and how it is built so as to show its results in full.

use std::path::{Path, PathBuf};

use crate::Result;
use crate::native::Build;

pub struct Program {
    pub kernels: Vec<String>,
    /// The files and options for symeval.
    pub arguments: Vec<PathBuf>,
    pub build: Option<Build>,
}

/// Stands in for TSVC's checksum, which looks at few arrays and is blind to the order of their elements.
const DIGEST: &str = r#"
#define WEIGH(array) { double sum = 0; \
    for (unsigned k = 0; k < sizeof array / sizeof(real_t); k++) sum += ((real_t *)array)[k] * (1. + k % 97); \
    printf("%.9g ", sum); }
static real_t digest(const char *name) {
    WEIGH(a) WEIGH(b) WEIGH(c) WEIGH(d) WEIGH(e) WEIGH(x) WEIGH(aa) WEIGH(bb) WEIGH(cc) WEIGH(flat_2d_array)
    return calc_checksum(name);
}
#define calc_checksum digest
"#;

pub fn programs(suite: &str, folder: &Path) -> Result<Vec<Program>> {
    match suite {
        "tsvc" => Ok(vec![tsvc(&folder.join("src"))?]),
        "polybench" => polybench(folder),
        "blas" => blas(folder),
        _ => Err(format!("there is no suite `{suite}`").into()),
    }
}

fn read(path: &Path) -> Result<String> {
    Ok(std::fs::read_to_string(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?)
}

fn tsvc(folder: &Path) -> Result<Program> {
    let (source, dummy) = (folder.join("tsvc.c"), folder.join("dummy.c"));
    let calls = read(&source)?;
    let kernels = calls
        .split("time_function(&")
        .skip(1)
        .filter_map(|rest| Some(rest.split_once(',')?.0.into()))
        .collect();
    let prepare = |text: String| {
        // Each kernel is repeated twice instead of thousands of times, and the clock is left out.
        let lines = text.lines().map(|line| {
            match line.split_once("nl < ").and_then(|(start, rest)| Some((start, rest.split_once(';')?.1))) {
                Some((start, end)) => format!("{start}nl < 2;{end}\n"),
                None => line.replace("taken, result", "0., result") + "\n",
            }
        });
        lines.collect::<String>().replacen(
            "#include \"array_defs.h\"\n",
            &format!("#include \"array_defs.h\"\n{DIGEST}"),
            1,
        )
    };
    let options = vec!["-I".into(), folder.into()];
    let build = Build {
        source: source.clone(),
        options,
        rest: vec![dummy.clone(), folder.join("common.c")],
        prepare,
    };
    Ok(Program { kernels, arguments: vec![source, dummy], build: Some(build) })
}

fn polybench(folder: &Path) -> Result<Vec<Program>> {
    let (utilities, mut programs) = (folder.join("utilities"), Vec::new());
    for name in read(&utilities.join("benchmark_list"))?.lines() {
        let source = folder.join(name);
        let (stem, home) = source.file_stem().zip(source.parent()).ok_or("a benchmark has no name")?;
        let kernels = vec![format!("kernel_{}", stem.to_string_lossy().replace('-', "_"))];
        let options =
            vec!["-I".into(), utilities.clone(), "-I".into(), home.into(), "-DPOLYBENCH_USE_RESTRICT".into()];
        let mut rest =
            vec![utilities.join("polybench.c"), "-DMINI_DATASET".into(), "-DPOLYBENCH_DUMP_ARRAYS".into()];
        // Gram-Schmidt's matrix has dependent columns, so its results would be all rounding. It gets full rank.
        rest.extend(["-DM=30".into(), "-DN=20".into()].into_iter().filter(|_| stem == "gramschmidt"));
        let prepare = |text: String| {
            text.replace("DATA_PRINTF_MODIFIER, ", "\"%.12g \", (double)")
                .replace("*100) + 10;", "*100) + 10 + 500 * (i == j);")
        };
        let arguments = vec![source.clone(), "-I".into(), utilities.clone()];
        programs.push(Program { kernels, arguments, build: Some(Build { source, options, rest, prepare }) });
    }
    Ok(programs)
}

/// Each routine is linked with the helpers that many of them call.
fn blas(folder: &Path) -> Result<Vec<Program>> {
    let mut files: Vec<PathBuf> =
        std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    files.retain(|file| file.extension().is_some_and(|suffix| suffix == "f" || suffix == "f90"));
    files.sort();
    let program = |file: &PathBuf| {
        let helpers = ["lsame.f", "xerbla.f", "scabs1.f", "dcabs1.f"].map(|name| folder.join(name));
        let arguments = helpers.into_iter().filter(|helper| helper != file).chain([file.clone()]).collect();
        Program {
            kernels: Vec::from_iter(file.file_stem().map(|stem| stem.to_string_lossy().into())),
            arguments,
            build: None,
        }
    };
    Ok(files.iter().map(program).collect())
}
