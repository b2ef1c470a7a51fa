//! A whole solve: the controller plans a window, the window is solved, and its levels are saved.

mod all_at_once;
mod carried_error;
mod comparison;
mod diagnosis;
mod engine;
mod front;
mod grid_watch;
mod handle;
mod implicit;
mod interpolation;
mod journal;
mod recorder;
mod resume;
mod run;
mod sampling;
mod saver;
mod second_opinion;
mod set_up;
mod sink;
mod snapshots;
mod solvable;
mod stability;
mod stiffness;
mod trough;
mod unstable_state;
mod windows;

pub use all_at_once::AllAtOnce;
pub use handle::Integrator;
pub use run::Run;
pub(crate) use set_up::equal_step_model;
pub use solvable::Solvable;
