//! Which models do all that their routines do. The model of any other may leave an effect out, as `srand`'s does.

/// Their routines only compute, on their arguments and on the library's variables.
const FILES: [&str; 8] =
    ["base.c", "bits.c", "ctype.c", "heap.c", "math.c", "number.c", "string.c", "wide.c"];

const ROUTINES: &str = "__errno_location abs labs llabs imaxabs div ldiv lldiv qsort qsort_r bsearch difftime \
    strerror sprintf snprintf vsprintf vsnprintf sscanf vsscanf";

pub fn is_exact_model(file: &str, routine: &str) -> bool {
    FILES.contains(&file.trim_start_matches("<library>/")) || ROUTINES.split(' ').any(|name| name == routine)
}
