" vint: -ProhibitAutocmdWithNoGroup
" Vim reads this file inside its own group for detecting file types.
autocmd BufNewFile,BufRead *.sha setlocal filetype=sha
autocmd BufNewFile,BufRead *.aadl setlocal filetype=aadl
