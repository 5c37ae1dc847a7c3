//! Programs that were written against a release, with the results that it gave. They are never edited: if one fails to
//! build or to pass, the library has broken a promise. Add one for each release that adds to the API.

mod f718925;
