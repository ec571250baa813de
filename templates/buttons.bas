Attribute VB_Name = "WorkbenchButtons"
' The buttons of profit-workbench. Each hands over to Python, through xlwings.
' The commands are fixed, so the workbook can have any name.
Option Explicit

Private busy As Boolean

Public Sub WorkbenchCheck()
    Press "check"
End Sub

Public Sub WorkbenchRun()
    Press "run"
End Sub

Public Sub WorkbenchCompare()
    Press "compare"
End Sub

Public Sub WorkbenchPrice()
    Press "price"
End Sub

Public Sub WorkbenchStress()
    Press "stress"
End Sub

Public Sub WorkbenchGuarantees()
    Press "guarantees"
End Sub

Public Sub WorkbenchExperience()
    Press "experience"
End Sub

Public Sub WorkbenchCapital()
    Press "capital"
End Sub

Public Sub WorkbenchReinsurance()
    Press "reinsurance"
End Sub

Public Sub WorkbenchSolvency()
    Press "solvency"
End Sub

Public Sub WorkbenchIfrs17()
    Press "ifrs17"
End Sub

Private Sub Press(ByVal button As String)
    If busy Then Exit Sub
    busy = True
    On Error GoTo Finish
    ShowAllRows "Workbench results"
    ShowAllRows "Workbench problems"
    ShowAllRows "Workbench changes"
    ' With manual calculation, cells could otherwise be read out of date.
    Application.Calculate
    RunPython "from workbench.excel.buttons import press; press('" & button & "')"
Finish:
    busy = False
    If Err.Number <> 0 Then MsgBox Err.Description, vbCritical, "profit-workbench"
End Sub

' Writing to a filtered sheet would put values in the wrong rows.
Private Sub ShowAllRows(ByVal sheetName As String)
    Dim sheet As Worksheet
    For Each sheet In ThisWorkbook.Worksheets
        If sheet.Name = sheetName Then
            If sheet.AutoFilterMode Then sheet.AutoFilterMode = False
        End If
    Next sheet
End Sub
