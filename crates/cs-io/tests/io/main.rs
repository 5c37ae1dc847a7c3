//! Files in, files out, and files gone wrong.

mod arrays;
mod damage;
mod fits;
mod generator;
mod heap;
mod measurements;
mod output;
mod pictures;
mod samples;
mod support;
mod text;
