-- Edits models in a headless Neovim with the real server, which must be on the PATH.
-- editors/vim must be on the runtime path.

local PATIENCE_MS = 60000
local folder = vim.fn.tempname()

---@param what string
---@param holds fun(): boolean
local function await(what, holds)
  assert(vim.wait(PATIENCE_MS, holds, 10), "waited in vain for " .. what)
end

---@param found any
---@param expected any
local function expect(found, expected)
  assert(vim.deep_equal(found, expected), vim.inspect({ found = found, expected = expected }))
end

---@type table<integer, table> The client of each buffer.
local clients = {}

---@param name string
---@param lines string[]
---@return table client
local function open(name, lines)
  vim.fn.writefile(lines, folder .. "/" .. name)
  vim.cmd("edit " .. vim.fn.fnameescape(folder .. "/" .. name))
  local buffer = vim.api.nvim_get_current_buf()
  await("the server of " .. name, function()
    return clients[buffer] ~= nil
  end)
  return clients[buffer]
end

---@param method string
---@param parameters table
---@return any
local function ask(method, parameters)
  parameters.textDocument = { uri = vim.uri_from_bufnr(0) }
  local answers = assert(vim.lsp.buf_request_sync(0, "textDocument/" .. method, parameters, PATIENCE_MS))
  local _, answer = next(answers)
  return assert(answer and answer.result, method .. " gave " .. vim.inspect(answer))
end

---@return table[]
local function errors()
  return vim.diagnostic.get(0, { severity = vim.diagnostic.severity.ERROR })
end

---@return table client
local function edit_a_model()
  local client = open("pump.sha", {
    "// Failures in an hour.",
    "const lambda=0.25;",
    "automaton Pump { initial location Up; location Down; /* é */ Up->Down rate lamda; }",
    "query Pr(eventually[0,1] Pump.Down);",
  })
  await("an error", function()
    return #errors() == 1
  end)
  local line = vim.fn.getline(3)
  expect(line:sub(errors()[1].col + 1, errors()[1].end_col), "lamda")
  vim.fn.setline(3, (line:gsub("lamda", "lambda")))
  await("the error to go", function()
    return #errors() == 0
  end)

  local position = { line = 2, character = vim.fn.strchars(line) - 5 }
  local hover = ask("hover", { position = position }).contents.value
  assert(hover:find("Failures in an hour.", 1, true), hover)
  local definition = ask("definition", { position = position })
  expect((definition[1] or definition).range.start, { line = 1, character = 6 })

  local renaming = ask("rename", { position = position, newName = "wear" })
  vim.lsp.util.apply_workspace_edit(renaming, client.offset_encoding)
  local edits = ask("formatting", { options = { tabSize = 4, insertSpaces = true } })
  vim.lsp.util.apply_text_edits(edits, vim.api.nvim_get_current_buf(), client.offset_encoding)
  expect(vim.api.nvim_buf_get_lines(0, 0, -1, true), {
    "// Failures in an hour.",
    "const wear = 0.25;",
    "automaton Pump {",
    "    initial location Up;",
    "    location Down;",
    "    /* é */ Up -> Down rate wear;",
    "}",
    "query Pr(eventually[0, 1] Pump.Down);",
  })
  return client
end

local function test()
  vim.fn.mkdir(folder)
  vim.cmd("set hidden noswapfile")
  require("smcc").setup({
    on_attach = function(client, buffer)
      clients[buffer] = client
    end,
  })
  local client = edit_a_model()

  expect(open("plant.aadl", { "package Plant public", "system end;" }).id, client.id)
  await("an error in AADL", function()
    return #errors() > 0
  end)
  expect(errors()[1].lnum, 1)
end

local passed, failure = xpcall(test, debug.traceback)
io.stderr:write(passed and "The server works in Neovim." or failure, "\n")
vim.cmd(passed and "quitall!" or "cquit!")
