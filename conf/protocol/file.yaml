# Folds from a file, such as a paper's or an earlier splits.json. See docs/evaluation.md.
name: file
path: null  # a table with the columns fold,subject,role; or JSON
allow_missing: false  # go on without the names that the data lacks
fold: null  # run only this fold (from 0), or a list of folds
