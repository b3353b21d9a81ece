//! Writes results into the user's folders.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use symeval_ir::Diagnostic;

/// Writes all the files, or none if any of them is there already with other content.
pub(crate) fn write_new_files(folder: &Path, files: &[(String, Vec<u8>)]) -> Result<(), Diagnostic> {
    let refuse =
        |path: &Path, error: io::Error| Diagnostic::new(format!("cannot write {}: {error}", path.display()));
    let files = files.iter().map(|(name, content)| (folder.join(name), content));
    let new: Vec<_> = files
        .filter(|(path, content)| !path.is_file() || fs::read(path).ok().as_ref() != Some(content))
        .collect();
    if let Some((path, _)) = new.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        let help = "choose a new or empty folder".to_string();
        return Err(
            Diagnostic::new(format!("{} exists, and would be overwritten", path.display())).with_help(help)
        );
    }
    fs::create_dir_all(folder).map_err(|error| refuse(folder, error))?;
    new.iter().try_for_each(|(path, content)| {
        File::create_new(path)
            .and_then(|mut file| file.write_all(content))
            .map_err(|error| refuse(path, error))
    })
}
