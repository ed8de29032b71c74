if exists('b:did_indent')
  finish
endif
let b:did_indent = 1

" Not 'cindent', which takes the name of an edge for a label.
setlocal autoindent indentexpr=ShaIndent(v:lnum) indentkeys=0},0],0),!^F,o,O

let b:undo_indent = 'setlocal autoindent< indentexpr< indentkeys<'

function! s:Code(line) abort
  return substitute(getline(a:line), '\s*//.*', '', '')
endfunction

function! s:CodeAbove(line) abort
  let l:above = prevnonblank(a:line - 1)
  while l:above > 0 && s:Code(l:above) ==# ''
    let l:above = prevnonblank(l:above - 1)
  endwhile
  return l:above
endfunction

" Whether the line goes on with a statement. The rows of a list in brackets do not.
function! s:IsWrapped(line) abort
  let l:above = s:CodeAbove(a:line)
  return l:above > 0 && s:Code(l:above) !~# '\v([;,{}([]|\*/)\s*$'
endfunction

function! ShaIndent(line) abort
  let l:start = s:CodeAbove(a:line)
  let l:levels = s:Code(l:start) =~# '[{([]\s*$'
  while s:IsWrapped(l:start) && getline(l:start) !~# '^\s*[]{})]'
    let l:start = s:CodeAbove(l:start)
  endwhile
  if getline(a:line) =~# '^\s*[]})]'
    let l:levels -= 1
  elseif s:IsWrapped(a:line) && getline(a:line) !~# '^\s*{'
    let l:levels += 1
  endif
  return max([0, max([0, indent(l:start)]) + l:levels * shiftwidth()])
endfunction
