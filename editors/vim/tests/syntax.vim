" Checks highlighting and indentation, in Vim or Neovim. editors/vim must be on the runtime path.

set noswapfile hidden
filetype plugin indent on
syntax on

" Each pair is a word of the line, from left to right, and its group.
function! s:Expect(line, ...) abort
  call append('$', a:line)
  let l:column = 0
  for [l:word, l:group] in a:000
    let l:column = stridx(a:line, l:word, l:column)
    call assert_equal(l:group, synIDattr(synID(line('$'), l:column + 1, 1), 'name'), l:word . ' in ' . a:line)
    let l:column += len(l:word)
  endfor
endfunction

edit model.sha
call s:Expect('import "a // b"; // if', ['import', 'shaKeyword'], ['//', 'shaString'], ['if', 'shaComment'])
call s:Expect('var x1: real = /* if */ 1.5e-3;', ['var', 'shaDeclaration'], ['1', ''], ['real', 'shaType'], ['if', 'shaComment'], ['3', 'shaNumber'])
call s:Expect('initial location Up { flow x = 1 noise 2; }', ['initial', 'shaDeclaration'], ['flow', 'shaDeclaration'], ['noise', 'shaKeyword'])
call s:Expect('Up -> Down rate 2 * rate priority -1;', ['->', 'shaArrow'], ['rate', 'shaKeyword'], ['rate', ''], ['priority', 'shaKeyword'])
call s:Expect('go: lazy; const net = f(weight) - a.flow;', ['lazy', 'shaKeyword'], ['net', ''], ['f', 'shaFunction'], ['weight', ''], ['flow', ''])
call s:Expect('query Pr(next (a until[0, 3 steps] steps > next));', ['Pr', 'shaQuery'], ['next', 'shaTemporal'], ['until', 'shaTemporal'], ['steps', 'shaKeyword'], ['steps', 'shaBuiltIn'], ['next', ''])
call s:Expect('aadl { SYSTEM S {A => 1;}; annex E {** error } **}; -- }', ['SYSTEM', 'aadlCategory'], ['annex', 'aadlSection'], ['error', 'aadlAnnexKeyword'], ['--', 'aadlComment'])
call s:Expect('end S; } const system = 1;', ['end', 'aadlSection'], ['const', 'shaDeclaration'], ['system', ''])

edit model.aadl
call s:Expect('system error -- end', ['system', 'aadlCategory'], ['error', ''], ['end', 'aadlComment'])

let s:lines = [
      \ 'automaton A { // {',
      \ '    go: Up -> choose after 1 {',
      \ '        1: Down { x = 0; }',
      \ '    }',
      \ '',
      \ '    // A wrapped edge.',
      \ '    back: Down -> Up',
      \ '        when x > 0',
      \ '        rate 2;',
      \ '}',
      \ 'const table = [',
      \ '    1, 2,',
      \ '    3',
      \ '];',
      \ 'const n = 1;',
      \ ]
edit indented.sha
call setline(1, map(copy(s:lines), 'trim(v:val)'))
silent normal! gg=G
call assert_equal(s:lines, getline(1, '$'))

if !empty(v:errors) || !empty(v:errmsg)
  call writefile(v:errors + [v:errmsg], '/dev/stderr')
  cquit!
endif
quitall!
