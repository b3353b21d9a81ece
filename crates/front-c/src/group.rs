//! Ends a command and all that it has started, however we ourselves end. `cc` only starts the real preprocessor.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

/// A process group, led by a shell that kills it when a pipe from us closes. So it ends when this is dropped, and
/// also when we are killed. With no shell to be had, the command runs unguarded.
pub struct Group(Option<Child>);

impl Group {
    pub fn around(command: &mut Command) -> Group {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", "read -r line; kill -s KILL -- -$$"]).process_group(0);
        let leader = shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok();
        if let Some(leader) = &leader {
            command.process_group(leader.id() as i32);
        }
        Group(leader)
    }

    /// Lets what is left go on, such as the server of a compiler cache.
    pub fn release(mut self) {
        if let Some(leader) = &mut self.0 {
            leader.kill().ok();
        }
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        // Waiting closes the pipe.
        if let Some(leader) = &mut self.0 {
            leader.wait().ok();
        }
    }
}
